//! Gathers the evidence of a stream: beats, then their classes and waves, and what each second shows in each lead.
//!
//! Each step waits until a fixed stretch around its subject has arrived, and sees nothing else, so the size of the
//! blocks changes no result. That also lets the steps run side by side, and most of them over many subjects at once.

mod evidence;
mod measurer;
mod sample_buffer;
mod sequencer;

use isoline_signal::Beat;

pub use self::evidence::{DescribedBeat, Evidence, LeadSecond, Second};
use self::measurer::{Measured, Measurer};
pub use self::sample_buffer::SampleBuffer;
use self::sequencer::Sequencer;
use crate::beats::Detector;
use crate::excerpt::LeadFacts;

/// How much is seen to either side of a beat.
pub const BEAT_REACH_S: f64 = 1.0;
/// Longer intervals say nothing of a beat's shape.
pub const LONGEST_RR_S: f64 = 4.2;
/// The detector has reported every beat older than this, once it is past its first seconds.
const DETECTION_DELAY_S: f64 = 0.8;
const DETECTION_START_S: f64 = 3.0;
/// The steps of a longer block than this run beside each other.
const LONG_BLOCK_S: u64 = 10;

/// Takes the evidence in order of time, with the samples that it came from.
pub trait Follower: Send {
    fn follow(&mut self, evidence: Evidence, samples: &SampleBuffer);

    /// The first sample that it may still want to read around.
    fn needed_from(&self, samples: &SampleBuffer) -> u64;
}

pub struct Observer {
    detector: Detector,
    buffer: SampleBuffer,
    measurer: Measurer,
    /// What was measured during the last long block, and has not been followed yet.
    waiting: Option<Measured>,
    sequencer: Sequencer,
}

impl Observer {
    /// Beats, classes and waves come from the `main` leads. All leads are graded.
    pub fn new(rate_hz: f64, facts: Vec<LeadFacts>, main: Vec<usize>) -> Self {
        let buffer = SampleBuffer::new(rate_hz, facts, main);
        Self {
            detector: Detector::new(rate_hz, buffer.main.len()),
            measurer: Measurer::new(&buffer),
            waiting: None,
            sequencer: Sequencer::new(&buffer),
            buffer,
        }
    }

    /// Takes the next samples, equally many of each lead, and appends the beats in them to `detected`. The evidence
    /// of a long block follows during the next two calls.
    pub fn push(&mut self, rows: &[&[f32]], detected: &mut Vec<Beat>, follower: &mut impl Follower) {
        let main: Vec<_> = self.buffer.main.iter().map(|&lead| rows[lead]).collect();
        let known = detected.len();
        let mut detect = || self.detector.push(&main, detected);
        let is_long = rows.first().is_some_and(|row| row.len() as u64 > self.buffer.second(LONG_BLOCK_S));
        if is_long {
            let buffer = &self.buffer;
            let waiting = self.waiting.take();
            let follow = || waiting.map(|measured| follower.follow(self.sequencer.evidence(buffer, measured), buffer));
            self.waiting = Some(rayon::join(|| self.measurer.measure(buffer), || rayon::join(detect, follow)).0);
        } else {
            detect();
        }
        self.buffer.forget_before(follower.needed_from(&self.buffer));
        self.buffer.extend(rows);
        self.buffer.add_beats(&detected[known..], self.detector.take_witnesses());
        if !is_long {
            self.catch_up(follower);
        }
    }

    /// Ends the stream, and gives its last samples.
    pub fn finish(mut self, detected: &mut Vec<Beat>, follower: &mut impl Follower) -> SampleBuffer {
        let known = detected.len();
        self.detector.finish(detected);
        self.buffer.close();
        self.buffer.add_beats(&detected[known..], self.detector.take_witnesses());
        self.catch_up(follower);
        self.buffer
    }

    fn catch_up(&mut self, follower: &mut impl Follower) {
        for measured in self.waiting.take().into_iter().chain([self.measurer.measure(&self.buffer)]) {
            follower.follow(self.sequencer.evidence(&self.buffer, measured), &self.buffer);
        }
    }
}
