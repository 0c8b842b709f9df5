//! What depends on the past: it goes through the measured beats and seconds in order of time.

use std::collections::VecDeque;
use std::ops::Range;

use isoline_signal::{BeatClass, Quality};
use rayon::prelude::*;

use super::measurer::{Measured, Readings};
use super::trail::Trail;
use super::{DETECTION_DELAY_S, DescribedBeat, GradedSecond, LONGEST_RR_S, MEDIAN_EVERY_S, News};
use crate::alarms::Watch;
use crate::excerpt::Timing;
use crate::median::MedianBeat;
use crate::quality::{self, Grader};
use crate::waves;

pub(super) struct Follower {
    graders: Vec<Grader>,
    pub watch: Watch,
    sequence: waves::Sequence,
    next_second: u64,
    next_median: u64,
    /// Those that a median beat has yet to use.
    described: VecDeque<(DescribedBeat, Timing)>,
    seconds: VecDeque<GradedSecond>,
}

fn stretch(trail: &Trail, median: u64) -> Range<u64> {
    trail.second(median * MEDIAN_EVERY_S)..trail.second((median + 1) * MEDIAN_EVERY_S)
}

impl Follower {
    pub fn new(trail: &Trail) -> Self {
        Self {
            graders: vec![Grader::default(); trail.facts.len()],
            watch: Watch::new(trail.rate_hz, &trail.facts, &trail.main),
            sequence: waves::Sequence::default(),
            next_second: 0,
            next_median: 0,
            described: VecDeque::new(),
            seconds: VecDeque::new(),
        }
    }

    /// No step has work left before this sample, since the medians come last.
    pub fn needed_from(&self, trail: &Trail) -> u64 {
        stretch(trail, self.next_median).start
    }

    pub fn follow(&mut self, trail: &Trail, measured: Measured, news: &mut News) {
        for (mut described, timing) in measured.beats {
            described.waves = self.sequence.check(described.waves, timing, trail.rate_hz);
            self.described.push_back((described, timing));
            self.watch.add_described(&described);
            news.described.push(described);
        }
        measured.seconds.into_iter().for_each(|readings| self.add_second(trail, readings, news));
        self.add_medians(trail, measured.complete_to, news);
        let needed = self.needed_from(trail);
        self.described.drain(..self.described.partition_point(|(_, timing)| timing.position < needed as f64));
        self.seconds.drain(..self.seconds.partition_point(|second| second.samples.end <= needed));
    }

    fn add_second(&mut self, trail: &Trail, (readings, glimpses): Readings, news: &mut News) {
        let leads = self.graders.iter_mut().zip(readings).zip(&trail.facts);
        let leads: Vec<_> = leads.map(|((grader, reading), facts)| grader.grade(reading, facts)).collect();
        let overall = trail.main.iter().map(|&lead| leads[lead]).min().unwrap_or(Quality::Off);
        let (start, end) = (trail.second(self.next_second), trail.second(self.next_second + 1).min(trail.end));
        let graded = GradedSecond { samples: start..end, leads, overall };
        self.next_second += 1;

        // The watch learns only what a live stream would know by the time that the second is graded.
        let settled = end as i64 + trail.samples(quality::CONTEXT_S);
        // The newest beat waits for the next, but not for ever.
        let given_up = settled as f64 - LONGEST_RR_S * trail.rate_hz - 1.0;
        let described_to = trail.beats_before(settled).last().map_or(given_up, |newest| newest.position.max(given_up));
        let at = ((settled + trail.samples(DETECTION_DELAY_S)) as u64).min(trail.end);
        self.watch.judge(&graded, &glimpses, trail.beats_in(start as i64..end as i64), described_to, at, news);
        self.seconds.push_back(graded.clone());
        news.seconds.push(graded);
    }

    fn add_medians(&mut self, trail: &Trail, complete_to: i64, news: &mut News) {
        let stretches = (self.next_median..).map(|median| stretch(trail, median));
        let due: Vec<_> =
            stretches.take_while(|stretch| stretch.end as i64 <= complete_to && stretch.start < trail.end).collect();
        let medians = due
            .par_iter()
            .with_max_len(2)
            .map(|stretch| (stretch.start..stretch.end.min(trail.end), self.median(trail, stretch)));
        news.medians.par_extend(medians);
        self.next_median += due.len() as u64;
    }

    /// Of the commonest kind of beat, preferably a normal one, in each lead where that is good.
    fn median(&self, trail: &Trail, stretch: &Range<u64>) -> Option<MedianBeat> {
        let index = |sample: u64| self.described.partition_point(|(_, timing)| timing.position < sample as f64);
        let second_of = |position: f64| {
            self.seconds.get(self.seconds.partition_point(|second| second.samples.end <= position as u64))
        };
        let beats = self.described.range(index(stretch.start)..index(stretch.end));
        let beats = beats.filter_map(|(described, timing)| Some((described, timing, second_of(timing.position)?)));
        let beats: Vec<_> = beats.filter(|(.., second)| second.overall == Quality::Good).collect();
        let kind = |described: &DescribedBeat| (described.beat.class, described.group);
        let rank = |of: &(BeatClass, _)| {
            let count = beats.iter().filter(|beat| kind(beat.0) == *of).count();
            (of.0 == BeatClass::Normal && count >= 2, count)
        };
        let chosen =
            beats.iter().map(|beat| kind(beat.0)).filter(|kind| kind.0 != BeatClass::Ventricular).max_by_key(rank)?;
        let cut = |&(_, timing, second): &(_, &Timing, &GradedSecond)| {
            let mut around = trail.around(timing.position, 0..trail.facts.len());
            let poor = around.leads.iter_mut().zip(&second.leads).filter(|(_, quality)| **quality != Quality::Good);
            poor.for_each(|(lead, _)| *lead = &[]);
            (around, *timing)
        };
        let cuts: Vec<_> = beats.iter().filter(|beat| kind(beat.0) == chosen).map(cut).collect();
        MedianBeat::of(&cuts, &trail.facts)
    }
}
