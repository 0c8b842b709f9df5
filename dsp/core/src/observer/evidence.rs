//! What the observer reports.

use std::ops::Range;

use isoline_signal::{Beat, BeatClass, Quality, Waves};

use crate::atria::AtrialEvidence;
use crate::quality::Waveform;

/// A beat with its class, its group of like shapes and its wave marks.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DescribedBeat {
    pub beat: Beat,
    pub group: Option<u16>,
    pub waves: Waves,
    /// The QRS from its lowest to its highest point, in the first of the leads that have a vote.
    pub size: f32,
}

impl DescribedBeat {
    /// Class Q means both paced and unknown. Only a paced one has a group.
    pub fn is_paced(&self) -> bool {
        self.beat.class == BeatClass::Unknown && self.group.is_some()
    }
}

/// What one lead shows in one second.
#[derive(Clone, Copy, Debug)]
pub struct LeadSecond {
    pub grade: Quality,
    /// This is absent where the samples are missing or at a rail.
    pub waveform: Option<Waveform>,
    pub is_main: bool,
    /// It is a main lead that has shown beats, or none has yet. A time column or a breathing belt never has a vote.
    pub has_vote: bool,
}

/// One second of every lead, with what a live stream knows by the time that it can be judged.
#[derive(Clone, Debug)]
pub struct Second {
    pub samples: Range<u64>,
    pub leads: Vec<LeadSecond>,
    /// The beats before these samples have been detected, and described.
    pub detected_to: i64,
    pub described_to: f64,
    /// The sample to which a live stream has come by then.
    pub known_at: u64,
}

/// The next beats and seconds, each in order of time.
pub struct Evidence {
    pub beats: Vec<DescribedBeat>,
    /// One for each beat.
    pub atria: Vec<AtrialEvidence>,
    pub seconds: Vec<Second>,
}
