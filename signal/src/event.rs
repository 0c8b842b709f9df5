//! Things that happen at a sample or over a stretch of samples.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum EventKind {
    /// The user's own mark, with their text.
    Mark,
    /// Something that Isoline or an imported file has to say about this place.
    Note,
    LeadOff,
    /// Samples lost because a buffer was full, on the board or on the host.
    Overrun,
    LinkLost,
    /// The instant at which an alarm was raised. The text is the name of its [`Condition`](crate::Condition).
    Alarm,
}

impl EventKind {
    const ALL: [Self; 6] = [Self::Mark, Self::Note, Self::LeadOff, Self::Overrun, Self::LinkLost, Self::Alarm];

    /// The name in files and JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Mark => "mark",
            Self::Note => "note",
            Self::LeadOff => "lead_off",
            Self::Overrun => "overrun",
            Self::LinkLost => "link_lost",
            Self::Alarm => "alarm",
        }
    }

    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|kind| kind.name() == name)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Event {
    pub kind: EventKind,
    pub start: u64,
    /// In samples; 0 for an instant.
    pub length: u64,
    /// `None` when it concerns every lead.
    pub lead: Option<usize>,
    pub text: String,
}
