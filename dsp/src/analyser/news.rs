//! What the analyser reports.

use std::ops::Range;

use isoline_signal::{Beat, Episode, Quality, Waves};

use crate::alarms::Change;
use crate::median::MedianBeat;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DescribedBeat {
    pub beat: Beat,
    pub group: Option<u16>,
    pub waves: Waves,
    /// The QRS from its lowest to its highest point, in the first of the main leads.
    pub size: f32,
}

#[derive(Clone, Debug, PartialEq)]
pub struct GradedSecond {
    pub samples: Range<u64>,
    /// One for each lead.
    pub leads: Vec<Quality>,
    /// The best of the main leads.
    pub overall: Quality,
}

/// What has become certain, each list in order.
#[derive(Debug, Default, PartialEq)]
pub struct News {
    /// Unclassified, about 0.5 s after each.
    pub detected: Vec<Beat>,
    /// The same beats again, once the next has come.
    pub described: Vec<DescribedBeat>,
    pub seconds: Vec<GradedSecond>,
    /// Each with the stretch that it stands for.
    pub medians: Vec<(Range<u64>, Option<MedianBeat>)>,
    pub alarms: Vec<Change>,
    /// Episodes of fibrillation and asystole, each once it is over.
    pub arrests: Vec<Episode>,
}

impl News {
    pub fn append(&mut self, mut later: Self) {
        self.detected.append(&mut later.detected);
        self.described.append(&mut later.described);
        self.seconds.append(&mut later.seconds);
        self.medians.append(&mut later.medians);
        self.alarms.append(&mut later.alarms);
        self.arrests.append(&mut later.arrests);
    }

    /// For a stream of which the analyser missed the first `samples`.
    pub fn later_by(mut self, samples: u64) -> Self {
        let shift = |range: &mut Range<u64>| *range = range.start + samples..range.end + samples;
        self.detected.iter_mut().for_each(|beat| beat.position += samples as f64);
        for described in &mut self.described {
            described.beat.position += samples as f64;
            described.waves = described.waves.map(|mark| mark + samples as f64);
        }
        self.seconds.iter_mut().for_each(|second| shift(&mut second.samples));
        self.medians.iter_mut().for_each(|(stretch, _)| shift(stretch));
        self.alarms.iter_mut().for_each(|change| change.at += samples);
        self.arrests.iter_mut().for_each(|episode| shift(&mut episode.samples));
        self
    }
}
