//! The one analysis of live streams and files: beats, then their classes and waves, the quality of each second and
//! its alarms, and a median beat every ten seconds.
//!
//! Each step waits until a fixed stretch around its subject has arrived, and sees nothing else, so the size of the
//! blocks changes no result. That also lets the steps run side by side, and most of them over many subjects at once.

use std::collections::VecDeque;
use std::ops::Range;

use isoline_signal::{Beat, BeatClass, Episode, Quality, Waves};
use rayon::prelude::*;

use crate::alarms::{Change, Glimpse, Limits, Watch};
use crate::beats::Detector;
use crate::classes::Classifier;
use crate::excerpt::{Excerpt, LeadFacts, Timing};
use crate::median::MedianBeat;
use crate::quality::{self, Grader, Reader, Reading};
use crate::waves;

/// How much is seen to either side of a beat.
pub const BEAT_REACH_S: f64 = 1.0;
/// Longer intervals say nothing of a beat's shape.
const LONGEST_RR_S: f64 = 4.2;
/// The detector has reported every beat older than this, once it is past its first seconds.
const DETECTION_DELAY_S: f64 = 0.8;
const DETECTION_START_S: f64 = 3.0;
const MEDIAN_EVERY_S: u64 = 10;
const QRS_REACH_S: f64 = 0.06;
/// Fewer subjects than this take less time than waking another thread.
const SUBJECTS_PER_TASK: usize = 16;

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

pub struct Analyser {
    detector: Detector,
    main: Vec<usize>,
    describer: Describer,
}

/// The newest samples and beats.
struct Trail {
    rate_hz: f64,
    facts: Vec<LeadFacts>,
    main: Vec<usize>,
    first: i64,
    rows: Vec<Vec<f32>>,
    /// One past the newest sample of the stream, and of the padding after its end.
    end: u64,
    padded_end: u64,
    beats: VecDeque<Beat>,
}

struct Describer {
    trail: Trail,
    classifier: Classifier,
    reader: Reader,
    graders: Vec<Grader>,
    watch: Watch,
    /// How many of the trail's beats have been described.
    done_beats: usize,
    sequence: waves::Sequence,
    next_second: u64,
    next_median: u64,
    /// Those that a median beat has yet to use.
    described: VecDeque<(DescribedBeat, Timing)>,
    seconds: VecDeque<GradedSecond>,
}

impl Analyser {
    /// Beats, classes and waves come from the `main` leads. All leads are graded and measured.
    pub fn new(rate_hz: f64, facts: Vec<LeadFacts>, main: Vec<usize>) -> Self {
        let lead_in = ((quality::CONTEXT_S + 1.0) * rate_hz) as usize;
        let rows = vec![vec![f32::NAN; lead_in]; facts.len()];
        let (first, beats) = (-(lead_in as i64), VecDeque::new());
        let describer = Describer {
            reader: Reader::new(rate_hz),
            graders: vec![Grader::default(); facts.len()],
            watch: Watch::new(rate_hz, &facts, &main),
            trail: Trail { rate_hz, facts, main: main.clone(), first, rows, end: 0, padded_end: 0, beats },
            classifier: Classifier::new(rate_hz, main.len()),
            done_beats: 0,
            sequence: waves::Sequence::default(),
            next_second: 0,
            next_median: 0,
            described: VecDeque::new(),
            seconds: VecDeque::new(),
        };
        Self { detector: Detector::new(rate_hz, main.len()), main, describer }
    }

    pub fn set_limits(&mut self, limits: Limits) {
        self.describer.watch.limits = limits;
    }

    /// Takes the next samples, equally many of each lead. A long block is described during the next call.
    pub fn push(&mut self, rows: &[&[f32]], news: &mut News) {
        let main: Vec<_> = self.main.iter().map(|&lead| rows[lead]).collect();
        let (mut detected, len) = (Vec::new(), rows.first().map_or(0, |row| row.len()));
        let is_long = len as f64 > MEDIAN_EVERY_S as f64 * self.describer.trail.rate_hz;
        if is_long {
            self.describer.advance(news, Some(&mut || self.detector.push(&main, &mut detected)));
        } else {
            self.detector.push(&main, &mut detected);
        }
        let trail = &mut self.describer.trail;
        trail.rows.iter_mut().zip(rows).for_each(|(held, row)| held.extend_from_slice(row));
        trail.end += len as u64;
        trail.padded_end = trail.end;
        trail.beats.extend(&detected);
        news.detected.append(&mut detected);
        if !is_long {
            self.describer.advance(news, None);
        }
    }

    pub fn finish(mut self, news: &mut News) {
        let (known, trail) = (news.detected.len(), &mut self.describer.trail);
        self.detector.finish(&mut news.detected);
        trail.beats.extend(&news.detected[known..]);
        let padding = ((MEDIAN_EVERY_S as f64 + LONGEST_RR_S + DETECTION_START_S) * trail.rate_hz) as usize;
        trail.rows.iter_mut().for_each(|row| row.resize(row.len() + padding, f32::NAN));
        trail.padded_end += padding as u64;
        self.describer.advance(news, None);
        self.describer.watch.finish(self.describer.trail.end, news);
    }
}

impl Trail {
    fn samples(&self, seconds: f64) -> i64 {
        (seconds * self.rate_hz).round() as i64
    }

    fn second(&self, second: u64) -> u64 {
        self.samples(second as f64) as u64
    }

    /// Every beat before this sample is known.
    fn settled(&self) -> i64 {
        let end = self.padded_end as i64;
        if end < self.samples(DETECTION_START_S) { 0 } else { end - self.samples(DETECTION_DELAY_S) }
    }

    fn row(&self, lead: usize, samples: Range<i64>) -> &[f32] {
        &self.rows[lead][(samples.start - self.first) as usize..(samples.end - self.first) as usize]
    }

    fn around(&self, position: f64, leads: impl Iterator<Item = usize>) -> Excerpt<'_> {
        let (centre, reach) = (position.round() as i64, self.samples(BEAT_REACH_S));
        let leads = leads.map(|lead| self.row(lead, centre - reach..centre + reach + 1)).collect();
        Excerpt { rate_hz: self.rate_hz, first: centre - reach, leads }
    }

    /// `None` until what follows the beat is known.
    fn timing(&self, index: usize) -> Option<Timing> {
        let position = self.beats.get(index)?.position;
        let next = self.beats.get(index + 1);
        let is_known = next.is_some() || self.settled() as f64 > position + LONGEST_RR_S * self.rate_hz;
        let interval_s = |to: usize| {
            let (before, beat) =
                (self.beats.get(to.checked_sub(1)?)?, self.beats.get(to).filter(|beat| !beat.after_gap)?);
            Some((beat.position - before.position) / self.rate_hz).filter(|rr_s| *rr_s <= LONGEST_RR_S)
        };
        (is_known && position.round() as i64 + self.samples(BEAT_REACH_S) < self.padded_end as i64).then(|| Timing {
            position,
            rr_before_s: interval_s(index),
            rr_after_s: interval_s(index + 1),
        })
    }

    fn size(&self, position: f64) -> f32 {
        let (centre, reach) = (position.round() as i64, self.samples(QRS_REACH_S));
        let qrs = self.row(self.main[0], centre - reach..centre + reach + 1).iter();
        let (low, high) = qrs.fold((f32::NAN, f32::NAN), |(low, high), &x| (low.min(x), high.max(x)));
        high - low
    }

    fn context(&self, second: u64) -> Range<i64> {
        let reach = self.samples(quality::CONTEXT_S);
        self.second(second) as i64 - reach..self.second(second + 1) as i64 + reach
    }

    fn read(&self, second: u64, reader: &Reader) -> (Vec<Reading>, Vec<Option<Glimpse>>) {
        let context = self.context(second);
        let index = |sample: i64| self.beats.partition_point(|beat| beat.position < sample as f64);
        let beats = self.beats.range(index(context.start)..index(context.end));
        let beats: Vec<_> = beats.map(|beat| beat.position - context.start as f64).collect();
        let read = |(lead, facts)| {
            reader.read_closely(self.row(lead, context.clone()), facts, &beats, self.main.contains(&lead))
        };
        self.facts.iter().enumerate().map(read).collect()
    }

    /// The watch learns only what a live stream would know by the time that the second is graded.
    fn show_to(&self, watch: &mut Watch, second: &GradedSecond, glimpses: &[Option<Glimpse>], news: &mut News) {
        let index = |sample: u64| self.beats.partition_point(|beat| beat.position < sample as f64);
        let own: Vec<_> = self.beats.range(index(second.samples.start)..index(second.samples.end)).copied().collect();
        let settled = second.samples.end + self.samples(quality::CONTEXT_S) as u64;
        // The newest beat waits for the next, but not for ever.
        let given_up = settled as f64 - LONGEST_RR_S * self.rate_hz - 1.0;
        let described_to =
            index(settled).checked_sub(1).map_or(given_up, |newest| self.beats[newest].position.max(given_up));
        let at = (settled + self.samples(DETECTION_DELAY_S) as u64).min(self.end);
        watch.judge(second, glimpses, &own, described_to, at, news);
    }

    fn grade(&self, second: u64, readings: Vec<Reading>, graders: &mut [Grader]) -> GradedSecond {
        let leads = graders.iter_mut().zip(readings).zip(&self.facts);
        let leads: Vec<_> = leads.map(|((grader, reading), facts)| grader.grade(reading, facts)).collect();
        let overall = self.main.iter().map(|&lead| leads[lead]).min().unwrap_or(Quality::Off);
        GradedSecond { samples: self.second(second)..self.second(second + 1).min(self.end), leads, overall }
    }
}

/// What each beat and each second shows by itself.
struct Measured {
    timings: Vec<Timing>,
    classes: Vec<(BeatClass, Option<u16>)>,
    marks: Vec<Waves>,
    readings: Vec<(Vec<Reading>, Vec<Option<Glimpse>>)>,
}

/// In small tasks, so that the cores finish together.
fn each<T: Sync, R: Send>(subjects: &[T], work: impl Fn(&T) -> R + Sync + Send) -> Vec<R> {
    subjects.par_iter().with_min_len(SUBJECTS_PER_TASK / 2).with_max_len(SUBJECTS_PER_TASK).map(work).collect()
}

impl Describer {
    /// `meanwhile` keeps a second core busy during the one step that cannot be shared.
    fn advance(&mut self, news: &mut News, meanwhile: Option<&mut (dyn FnMut() + Send)>) {
        let measured = self.measure();
        match meanwhile {
            Some(other_work) => drop(rayon::join(|| self.follow(measured, news), other_work)),
            None => self.follow(measured, news),
        }
        self.add_medians(news);
        self.forget();
    }

    /// Takes on the beats and the seconds that have become due.
    fn measure(&mut self) -> Measured {
        let trail = &self.trail;
        let timings: Vec<_> = (self.done_beats..).map_while(|index| trail.timing(index)).collect();
        // A last sliver of a second is too short to judge.
        let is_due = |&second: &u64| {
            trail.context(second).end <= trail.settled()
                && (trail.second(second) + trail.second(second + 1)) / 2 < trail.end
        };
        let due: Vec<_> = (self.next_second..).take_while(is_due).collect();
        let around = |beat: &Timing| trail.around(beat.position, trail.main.iter().copied());
        let classifier = &mut self.classifier;
        let mut classify = || timings.iter().map(|beat| classifier.classify(&around(beat), *beat)).collect::<Vec<_>>();
        let mark = || each(&timings, |beat| waves::delineate(&around(beat), *beat));
        let read = || each(&due, |&second| trail.read(second, &self.reader));
        let (classes, (marks, readings)) = if timings.len() < SUBJECTS_PER_TASK {
            (classify(), (mark(), read()))
        } else {
            rayon::join(classify, || rayon::join(mark, read))
        };
        Measured { timings, classes, marks, readings }
    }

    /// Goes through them in order of time.
    fn follow(&mut self, Measured { timings, classes, marks, readings }: Measured, news: &mut News) {
        let trail = &self.trail;
        for (((timing, (class, group)), mut waves), beat) in
            timings.iter().zip(classes).zip(marks).zip(trail.beats.range(self.done_beats..))
        {
            if class == BeatClass::Ventricular {
                (waves.p_on, waves.p_peak, waves.p_off) = (None, None, None);
            }
            waves = self.sequence.check(waves, *timing, trail.rate_hz);
            let described =
                DescribedBeat { beat: Beat { class, ..*beat }, group, waves, size: trail.size(beat.position) };
            self.described.push_back((described, *timing));
            self.watch.add_described(&described);
            news.described.push(described);
        }
        self.done_beats += timings.len();
        for (readings, glimpses) in readings {
            let graded = trail.grade(self.next_second, readings, &mut self.graders);
            self.next_second += 1;
            trail.show_to(&mut self.watch, &graded, &glimpses, news);
            self.seconds.push_back(graded.clone());
            news.seconds.push(graded);
        }
    }

    fn stretch(&self, median: u64) -> Range<u64> {
        self.trail.second(median * MEDIAN_EVERY_S)..self.trail.second((median + 1) * MEDIAN_EVERY_S)
    }

    fn add_medians(&mut self, news: &mut News) {
        let trail = &self.trail;
        let undescribed = trail.beats.get(self.done_beats).map_or(i64::MAX, |beat| beat.position as i64);
        let known = undescribed.min(trail.settled() - trail.samples(quality::CONTEXT_S) - 1);
        let stretches = (self.next_median..).map(|median| self.stretch(median));
        let due: Vec<_> =
            stretches.take_while(|stretch| stretch.end as i64 <= known && stretch.start < trail.end).collect();
        let medians = due
            .par_iter()
            .with_max_len(2)
            .map(|stretch| (stretch.start..stretch.end.min(trail.end), self.median(stretch)));
        news.medians.par_extend(medians);
        self.next_median += due.len() as u64;
    }

    /// Of the commonest kind of beat, preferably a normal one, in each lead where that is good.
    fn median(&self, stretch: &Range<u64>) -> Option<MedianBeat> {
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
            let mut around = self.trail.around(timing.position, 0..self.trail.facts.len());
            let poor = around.leads.iter_mut().zip(&second.leads).filter(|(_, quality)| **quality != Quality::Good);
            poor.for_each(|(lead, _)| *lead = &[]);
            (around, *timing)
        };
        let cuts: Vec<_> = beats.iter().filter(|beat| kind(beat.0) == chosen).map(cut).collect();
        MedianBeat::of(&cuts, &self.trail.facts)
    }

    fn forget(&mut self) {
        let needed = self.stretch(self.next_median).start;
        self.described.drain(..self.described.partition_point(|(_, timing)| timing.position < needed as f64));
        self.seconds.drain(..self.seconds.partition_point(|second| second.samples.end <= needed));
        let trail = &mut self.trail;
        let kept_from = needed.min(trail.end) as i64 - trail.samples(LONGEST_RR_S + 1.0);
        let old_beats = trail.beats.partition_point(|beat| beat.position < kept_from as f64).min(self.done_beats);
        trail.beats.drain(..old_beats);
        self.done_beats -= old_beats;
        if kept_from > trail.first {
            trail.rows.iter_mut().for_each(|row| drop(row.drain(..(kept_from - trail.first) as usize)));
            trail.first = kept_from;
        }
    }
}
