//! A condition that a monitor calls attention to.

use crate::Condition;

/// From the least urgent to the most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Priority {
    Technical,
    Medium,
    High,
}

impl Priority {
    pub fn name(self) -> &'static str {
        match self {
            Self::Technical => "technical",
            Self::Medium => "medium",
            Self::High => "high",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Alarm {
    pub kind: Condition,
    pub raised_at: u64,
    /// A high alarm outlasts its condition until it is acknowledged.
    pub ended_at: Option<u64>,
    pub acknowledged: bool,
}
