//! The one analysis of live streams and files: beats, then their classes and waves, the quality of each second and
//! its alarms, and a median beat every ten seconds.
//!
//! Each step waits until a fixed stretch around its subject has arrived, and sees nothing else, so the size of the
//! blocks changes no result. That also lets the steps run side by side, and most of them over many subjects at once.

mod follower;
mod measurer;
mod news;
mod trail;

use self::follower::Follower;
use self::measurer::{Measured, Measurer};
pub use self::news::{DescribedBeat, GradedSecond, News};
use self::trail::Trail;
use crate::alarms::Limits;
use crate::beats::Detector;
use crate::excerpt::LeadFacts;

/// How much is seen to either side of a beat.
pub const BEAT_REACH_S: f64 = 1.0;
/// Longer intervals say nothing of a beat's shape.
const LONGEST_RR_S: f64 = 4.2;
/// The detector has reported every beat older than this, once it is past its first seconds.
const DETECTION_DELAY_S: f64 = 0.8;
const DETECTION_START_S: f64 = 3.0;
const MEDIAN_EVERY_S: u64 = 10;

pub struct Analyser {
    detector: Detector,
    trail: Trail,
    measurer: Measurer,
    /// Measured during the last long block, and not yet followed.
    waiting: Option<Measured>,
    follower: Follower,
}

impl Analyser {
    /// Beats, classes and waves come from the `main` leads. All leads are graded and measured.
    pub fn new(rate_hz: f64, facts: Vec<LeadFacts>, main: Vec<usize>) -> Self {
        let trail = Trail::new(rate_hz, facts, main);
        let (measurer, follower) = (Measurer::new(&trail), Follower::new(&trail));
        Self { detector: Detector::new(rate_hz, trail.main.len()), trail, measurer, waiting: None, follower }
    }

    pub fn set_limits(&mut self, limits: Limits) {
        self.follower.watch.limits = limits;
    }

    /// Takes the next samples, equally many of each lead. A long block is described during the next two calls, so
    /// that the steps that cannot be shared between cores run beside each other.
    pub fn push(&mut self, rows: &[&[f32]], news: &mut News) {
        let main: Vec<_> = self.trail.main.iter().map(|&lead| rows[lead]).collect();
        let mut detected = Vec::new();
        let mut detect = || self.detector.push(&main, &mut detected);
        let is_long = rows.first().is_some_and(|row| row.len() as u64 > self.trail.second(MEDIAN_EVERY_S));
        if is_long {
            let waiting = self.waiting.take();
            let follow = || waiting.map(|measured| self.follower.follow(&self.trail, measured, news));
            self.waiting = Some(rayon::join(|| self.measurer.measure(&self.trail), || rayon::join(detect, follow)).0);
        } else {
            detect();
        }
        self.trail.forget_before(self.follower.needed_from(&self.trail));
        self.trail.extend(rows, &detected);
        news.detected.append(&mut detected);
        if !is_long {
            self.catch_up(news);
        }
    }

    pub fn finish(mut self, news: &mut News) {
        let known = news.detected.len();
        self.detector.finish(&mut news.detected);
        self.trail.close(&news.detected[known..]);
        self.catch_up(news);
        self.follower.watch.finish(self.trail.end, news);
    }

    fn catch_up(&mut self, news: &mut News) {
        for measured in self.waiting.take().into_iter().chain([self.measurer.measure(&self.trail)]) {
            self.follower.follow(&self.trail, measured, news);
        }
    }
}
