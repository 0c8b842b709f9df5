//! The alarms that a monitor shows: one for each condition, with the high ones latched.

use std::cmp::Reverse;

use isoline_signal::{Alarm, Condition, Priority};

use super::Change;

#[derive(Clone, Debug, Default)]
pub struct Board {
    alarms: Vec<Alarm>,
}

impl Board {
    /// Worst first.
    pub fn alarms(&self) -> &[Alarm] {
        &self.alarms
    }

    /// Gives the alarm that this raises.
    pub fn apply(&mut self, Change { kind, holds, at }: Change) -> Option<Alarm> {
        let active = self.alarms.iter_mut().find(|alarm| alarm.kind == kind && alarm.ended_at.is_none());
        let raised = match (active, holds) {
            (Some(_), true) | (None, false) => return None,
            (Some(alarm), false) => {
                alarm.ended_at = Some(at);
                None
            }
            (None, true) => {
                self.alarms.retain(|alarm| alarm.kind != kind);
                Some(Alarm { kind, raised_at: at, ended_at: None, acknowledged: false })
            }
        };
        self.alarms.extend(raised);
        self.tidy();
        raised
    }

    pub fn acknowledge(&mut self) {
        self.alarms.iter_mut().for_each(|alarm| alarm.acknowledged = true);
        self.tidy();
    }

    /// Whether a heart rate would mean nothing.
    pub fn is_arrested(&self) -> bool {
        self.alarms.iter().any(|it| matches!(it.kind, Condition::Asystole | Condition::Vf) && it.ended_at.is_none())
    }

    fn tidy(&mut self) {
        self.alarms.retain(|it| it.ended_at.is_none() || (it.kind.priority() == Priority::High && !it.acknowledged));
        self.alarms.sort_by_key(|it| (Reverse(it.kind.priority()), it.ended_at.is_some(), it.kind));
    }
}
