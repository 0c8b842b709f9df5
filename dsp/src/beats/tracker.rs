//! Follows the beats of one lead: finds candidates, describes them to the network, and learns from its verdicts.
//!
//! The weights are fitted to these features. After any change here or in the front end, train them again.

use std::hint::select_unpredictable;

use super::Network;
use super::anchor::{ANCHOR_FEATURES, Anchor, Sighting};
use super::front_end::FrontEnd;
use super::fusion::Vote;
use super::templates::{self, CANDIDATE_AT, Match, STRETCH, Template};
use crate::network;

pub const FEATURES: usize = 88;
/// A candidate is the highest point of the envelope within this many ticks.
const PEAK_REACH_TICKS: usize = 8;
/// How much of what follows a candidate is awaited.
const AHEAD_TICKS: usize = 32;
/// The surroundings that give a candidate its scale.
const CONTEXT_TICKS: usize = 256;
/// The first candidates have no past, so they wait for this much signal.
const WARM_UP_TICKS: i64 = 200;
/// The R peak is sought this far from the candidate.
const R_REACH_TICKS: usize = 6;
/// 160 ms, which leaves room for 300 bpm.
pub const REFRACTORY_TICKS: i64 = 20;
/// Candidates below this share of both the beats and their surroundings are not worth scoring.
const SMALLEST_SHARE: f32 = 0.07;
/// Nor are those below this share of the beats, in the place of a P or a T wave.
const SMALL_WAVE_SHARE: f32 = 0.22;
const T_WAVE_TICKS: f32 = 48.0;
const DOUBT_LEARNING: f32 = 0.08;
const REJECTED_LEARNING: f32 = 0.1;
/// Longer intervals than this, 5 s, all mean the same: the beats had stopped.
const LONGEST_RR_TICKS: f32 = 625.0;
/// After 20 s with no beat, what was learnt is dropped: it may be what hides the beats of a changed lead.
const FORGET_TICKS: i64 = 2500;
/// A peak of noise is less than this many times the mean envelope around it.
const NOISE_CREST: f32 = 4.0;
/// The score that such a peak needs to start a rhythm, unless its shape recurs. Noise offers thousands of tries an
/// hour, and each false beat would put off an asystole alarm.
const STARTING_SCORE: f32 = 3.0;
/// A shape recurs if the wave this far to either side of it has so close a likeness elsewhere in the surroundings.
const TWIN_REACH_TICKS: usize = 16;
const TWIN_LIKENESS: f32 = 0.85;
/// A run is three cycles in a row, at 100 to 270 bpm, of this likeness and at least this share of the beats' height.
/// A faster one is flutter, which has no beats.
const RUN_TICKS: std::ops::RangeInclusive<usize> = 28..=75;
const RUN_LIKENESS: f32 = 0.88;
const RUN_SHARE: f32 = 0.25;
/// Its beat is the highest peak of the cycle, or nearly.
const RUN_PEAK_SHARE: f32 = 0.85;
const RUN_SCORE: f32 = 4.0;
const CUT_WAVE_S: f64 = 0.03;
const T_WAVE_S: f64 = 0.45;
const TYPICAL_RR_TICKS: f32 = 100.0;
const SHAPE_FEATURES: usize = 17;
const ENVELOPE_FEATURES: usize = 24;
const SCALAR_FEATURES: usize = FEATURES - SHAPE_FEATURES - ENVELOPE_FEATURES - ANCHOR_FEATURES;

#[derive(Clone, Default)]
pub struct Tracker {
    next_tick: i64,
    beats: u32,
    last_beat: Option<i64>,
    last_height: f32,
    last_chance: f32,
    /// The last two intervals, newest first, in ticks.
    last_rr: [f32; 2],
    /// The best chance among the candidates rejected since the last beat.
    best_rejected: f32,
    /// 1 if R peaks point up, −1 if down, 0 before the first.
    polarity: f32,
    templates: [Template; 2],
    anchor: Anchor,
    // Running means.
    height: f32,
    rejected_height: f32,
    rr: f32,
    irregularity: f32,
    likeness: f32,
    doubt: f32,
    uprightness: f32,
}

struct Candidate<'a> {
    tick: i64,
    height: f32,
    /// The highest and the mean envelope in the surroundings.
    context: [f32; 2],
    /// The envelope up to the end of what is awaited.
    envelope: &'a [f32],
    /// The wave in the surroundings, and where in it the candidate is.
    wave: &'a [f32; CONTEXT_TICKS],
    at: usize,
    stretch: &'a [f32; STRETCH],
    matches: [Match; 2],
    sighting: Sighting,
}

/// Compares two sizes on a scale from 0 to 1.
pub fn share(a: f32, b: f32) -> f32 {
    a / (a + b + f32::MIN_POSITIVE)
}

pub fn approach(mean: &mut f32, value: f32, rate: f32) {
    *mean += rate * (value - *mean);
}

fn are_alike(a: &[f32], b: &[f32], likeness: f32) -> bool {
    let (product, energy) = a.iter().zip(b).fold((0.0, 0.0), |(p, e), (a, b)| (p + a * b, e + a * a + b * b));
    2.0 * product > likeness * energy
}

/// The highest value and the sum, of a multiple of eight values.
fn peak_and_sum(values: &[f32]) -> [f32; 2] {
    let [peaks, sums] = peaks_and_sums(values);
    [peaks.into_iter().fold(0.0, |a, b| if a > b { a } else { b }), sums.iter().sum()]
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn peaks_and_sums(values: &[f32]) -> [[f32; 8]; 2] {
    let (mut peaks, mut sums) = ([0.0; 8], [0.0; 8]);
    for chunk in values.as_chunks::<8>().0 {
        for lane in 0..8 {
            peaks[lane] = if chunk[lane] > peaks[lane] { chunk[lane] } else { peaks[lane] };
            sums[lane] += chunk[lane];
        }
    }
    [peaks, sums]
}

impl Candidate<'_> {
    /// The lowest and the highest point near the candidate, as indices into the stretch.
    fn extremes(&self) -> [usize; 2] {
        let (mut places, mut values) = ([CANDIDATE_AT; 2], [self.stretch[CANDIDATE_AT]; 2]);
        for i in CANDIDATE_AT - R_REACH_TICKS..=CANDIDATE_AT + R_REACH_TICKS {
            let value = self.stretch[i];
            for (side, is_further) in [value < values[0], value > values[1]].into_iter().enumerate() {
                places[side] = select_unpredictable(is_further, i, places[side]);
                values[side] = if is_further { value } else { values[side] };
            }
        }
        places
    }

    fn recurs(&self) -> bool {
        let start = self.at - TWIN_REACH_TICKS;
        let shape = &self.wave[start..=self.at + TWIN_REACH_TICKS];
        (self.wave.windows(shape.len()).enumerate())
            .filter(|(other_start, _)| other_start.abs_diff(start) >= REFRACTORY_TICKS as usize)
            .any(|(_, other)| are_alike(shape, other, TWIN_LIKENESS))
    }

    /// The time in ticks of the vertex of a parabola through a peak of the stretch.
    fn vertex(&self, peak: usize) -> f64 {
        let [before, at, after] = [peak - 1, peak, peak + 1].map(|i| self.stretch[i]);
        let shift = 0.5 * (before - after) / (before + after - 2.0 * at);
        let shift = if shift.is_finite() { shift.clamp(-0.5, 0.5) } else { 0.0 };
        (self.tick + peak as i64 - CANDIDATE_AT as i64) as f64 + f64::from(shift)
    }
}

impl Tracker {
    /// Every candidate before this tick has been judged.
    pub fn next_tick(&self) -> i64 {
        self.next_tick
    }

    /// Judges the candidates whose surroundings have arrived.
    pub fn advance(&mut self, front_end: &mut FrontEnd, network: &Network, report: &mut impl FnMut(Vote, &[f32])) {
        let (first_tick, wave, envelope) = front_end.signals();
        if first_tick + (envelope.len() as i64) < WARM_UP_TICKS {
            return;
        }
        let (start, end) = ((self.next_tick - first_tick) as usize, envelope.len() - AHEAD_TICKS);
        for chunk_start in (start..end).step_by(64) {
            let mut summits = summits(&envelope[chunk_start - 1..=end.min(chunk_start + 64)]);
            while summits != 0 {
                let at = chunk_start + summits.trailing_zeros() as usize;
                summits &= summits - 1;
                if !self.is_negligible(first_tick + at as i64, envelope[at])
                    && let Some(candidate) = self.candidate(first_tick, wave, envelope, at)
                {
                    self.judge(&candidate, front_end, network, report);
                }
            }
        }
        self.next_tick = first_tick + end as i64;
        front_end.forget_before(self.next_tick);
    }

    /// Most summits are settled by the last beat alone, which is among their surroundings.
    fn is_negligible(&self, tick: i64, height: f32) -> bool {
        let since = self.last_beat.map_or(i64::MAX, |last| tick - last);
        let is_near = since <= (CONTEXT_TICKS - AHEAD_TICKS) as i64;
        (since < REFRACTORY_TICKS) | is_near & (height < SMALLEST_SHARE * self.last_height.min(self.height))
    }

    fn candidate<'a>(
        &mut self,
        first_tick: i64,
        wave: &'a [f32],
        envelope: &'a [f32],
        at: usize,
    ) -> Option<Candidate<'a>> {
        let (tick, height) = (first_tick + at as i64, envelope[at]);
        let since = self.since_beat(tick);
        let nearby = &envelope[at - PEAK_REACH_TICKS..=at + PEAK_REACH_TICKS];
        if nearby.iter().fold(false, |any, &other| any | (other > height)) {
            return None;
        }
        let context_end = (tick + AHEAD_TICKS as i64).max(WARM_UP_TICKS);
        let end = (context_end - first_tick) as usize;
        let [peak, sum] = peak_and_sum(&envelope[end - CONTEXT_TICKS..end]);
        if height < SMALLEST_SHARE * if self.beats == 0 { peak } else { peak.min(self.height) } {
            return None;
        }
        if self.is_p_or_t(since, height, &envelope[at + 1..=at + AHEAD_TICKS]) {
            approach(&mut self.doubt, 0.0, DOUBT_LEARNING);
            approach(&mut self.rejected_height, height, REJECTED_LEARNING);
            return None;
        }
        let stretch = wave[at - CANDIDATE_AT..].first_chunk()?;
        Some(Candidate {
            tick,
            height,
            context: [peak, sum / context_end.min(CONTEXT_TICKS as i64) as f32],
            envelope: &envelope[..=at + AHEAD_TICKS],
            wave: wave[..end].last_chunk()?,
            at: at + CONTEXT_TICKS - end,
            stretch,
            matches: templates::compare(self.templates.each_ref(), stretch),
            sighting: self.anchor.sight(tick, height, wave[at - CANDIDATE_AT - 1..].first_chunk()?),
        })
    }

    /// Spares the network the plainest cases: a small wave just after a beat, or just before a far larger one.
    fn is_p_or_t(&self, since: f32, height: f32, ahead: &[f32]) -> bool {
        height < SMALL_WAVE_SHARE * self.height.min(self.last_height)
            && (since < T_WAVE_TICKS || height < SMALL_WAVE_SHARE * peak_and_sum(ahead)[0])
    }

    fn since_beat(&self, tick: i64) -> f32 {
        self.last_beat.map_or(LONGEST_RR_TICKS, |last| ((tick - last) as f32).min(LONGEST_RR_TICKS))
    }

    fn may_be_noise(&self, candidate: &Candidate) -> bool {
        self.since_beat(candidate.tick) >= LONGEST_RR_TICKS
            && candidate.height < NOISE_CREST * candidate.context[1]
            && !candidate.recurs()
    }

    /// The network takes a sudden, sustained run of wide beats for electrode motion, which never repeats so exactly.
    fn continues_run(&self, candidate: &Candidate) -> bool {
        let &Candidate { height, at, wave, envelope, .. } = candidate;
        let since = self.since_beat(candidate.tick);
        let is_highest = |ticks: usize| {
            envelope[envelope.len() - AHEAD_TICKS - ticks..].iter().all(|other| RUN_PEAK_SHARE * other <= height)
        };
        if self.beats == 0 || height < RUN_SHARE * self.height || !is_highest(REFRACTORY_TICKS as usize) {
            return false;
        }
        let repeats = |&period: &usize| {
            let cycle = |back: usize| &wave[at + TWIN_REACH_TICKS - (back + 1) * period..][..period];
            are_alike(cycle(0), cycle(1), RUN_LIKENESS) && are_alike(cycle(1), cycle(2), RUN_LIKENESS)
        };
        let longest = (*RUN_TICKS.end()).min((since / 0.75) as usize).min((at + TWIN_REACH_TICKS) / 3);
        let period = (REFRACTORY_TICKS as usize..=longest).find(repeats);
        period.is_some_and(|period| RUN_TICKS.contains(&period) && is_highest(period))
    }

    fn judge(
        &mut self,
        candidate: &Candidate,
        front_end: &FrontEnd,
        network: &Network,
        report: &mut impl FnMut(Vote, &[f32]),
    ) {
        let [low, high] = candidate.extremes();
        let (depth, rise) = (candidate.stretch[low].abs(), candidate.stretch[high].abs());
        let uprightness = 2.0 * share(rise, depth) - 1.0;
        // Keeping to the usual side stops the time from jumping between an R and an S of like size.
        let peak = if uprightness + 0.3 * self.polarity > 0.0 { high } else { low };
        let Some(position) = front_end.position(candidate.vertex(peak)) else { return };
        // After a gap comes the rest of a beat whose QRS was not seen: a cut wave, or a T wave.
        if front_end.follows_gap(position, if candidate.height < self.height / 2.0 { T_WAVE_S } else { CUT_WAVE_S }) {
            return;
        }

        let features = self.describe(candidate, uprightness);
        let mut score = network::score(network, &features);
        if (0.0..STARTING_SCORE).contains(&score) && self.may_be_noise(candidate) {
            score -= STARTING_SCORE;
        }
        if score <= 0.0 && self.continues_run(candidate) {
            score = RUN_SCORE;
        }
        if score > 0.0 && front_end.hum.explains(position as u64, candidate.height) {
            return;
        }
        let chance = 1.0 / (1.0 + (-score.clamp(-20.0, 20.0)).exp());
        approach(&mut self.doubt, chance.min(1.0 - chance), DOUBT_LEARNING);
        self.anchor.learn(&candidate.sighting, score, peak);
        if score > 0.0 {
            self.learn_beat(candidate, chance, uprightness);
            templates::learn(&mut self.templates, &candidate.matches, candidate.stretch, peak);
        } else {
            approach(&mut self.rejected_height, candidate.height, REJECTED_LEARNING);
            self.best_rejected = self.best_rejected.max(chance);
        }
        if self.last_beat.is_some_and(|last| candidate.tick - last > FORGET_TICKS) {
            *self = Self { polarity: self.polarity, ..Self::default() };
        }
        let vote = Vote {
            tick: candidate.tick,
            position,
            height: candidate.height,
            score,
            trust: (0.1 + self.likeness.max(0.0)).powi(4) / (0.02 + self.doubt) / (0.1 + self.irregularity),
            last_beat: self.last_beat,
            rr_ticks: if self.rr > 0.0 { self.rr } else { TYPICAL_RR_TICKS },
            last_missing: front_end.last_missing(position),
        };
        report(vote, &features);
    }

    fn describe(&self, candidate: &Candidate, uprightness: f32) -> [f32; FEATURES] {
        let &Candidate { height, context: [peak, mean], matches: [usual, other], envelope, .. } = candidate;
        let since = self.since_beat(candidate.tick);
        let [near_peak, near_sum] = peak_and_sum(&envelope[envelope.len() - 96..]);
        let [earlier_peak, _] = peak_and_sum(&envelope[envelope.len() - AHEAD_TICKS - 216..][..200]);
        let intervals = since / self.rr.max(1.0);
        let scalars: [f32; SCALAR_FEATURES] = [
            share(height, peak),
            share(mean, height),
            share(height, near_peak),
            share(near_sum / 96.0, height),
            share(height, earlier_peak),
            share(height, self.height),
            share(height, 0.2 * self.height),
            share(height, self.last_height),
            share(height, self.rejected_height),
            share(mean, self.height),
            share(since, TYPICAL_RR_TICKS),
            (since / 60.0).min(1.0),
            share(since, self.rr),
            share(since, self.last_rr[0]),
            share(since, self.last_rr[1]),
            (intervals - 1.0).abs().min((intervals - 2.0).abs()).min(0.5),
            share(self.rr, TYPICAL_RR_TICKS),
            share(self.irregularity, 0.1),
            usual.likeness,
            usual.correlation,
            usual.rival,
            other.likeness,
            other.correlation,
            self.templates[0].share,
            self.templates[1].share,
            self.likeness,
            self.doubt.sqrt(),
            self.last_chance,
            self.best_rejected,
            share(self.beats.min(16) as f32, 2.0),
            uprightness * self.uprightness,
        ];
        let mut features = [0.0; FEATURES];
        let (head, rest) = features.split_at_mut(SCALAR_FEATURES);
        let (shape, surroundings) = rest.split_at_mut(SHAPE_FEATURES);
        let (surroundings, anchored) = surroundings.split_at_mut(ENVELOPE_FEATURES);
        anchored.copy_from_slice(&self.anchor.describe(&candidate.sighting, self.polarity));
        head.copy_from_slice(&scalars);
        let upright = uprightness.signum() / height;
        for (i, feature) in shape.iter_mut().enumerate() {
            *feature = (candidate.wave[candidate.at + 1 - SHAPE_FEATURES + 2 * i] * upright).clamp(-2.0, 2.0);
        }
        let recent = envelope[envelope.len() - 4 * ENVELOPE_FEATURES..].as_chunks::<4>().0;
        for (feature, ticks) in surroundings.iter_mut().zip(recent) {
            *feature = share(ticks[3], height);
        }
        features
    }

    fn learn_beat(&mut self, candidate: &Candidate, chance: f32, uprightness: f32) {
        self.beats = self.beats.saturating_add(1);
        let rate = (1.0 / self.beats as f32).max(0.125);
        let since = self.since_beat(candidate.tick);
        if since < LONGEST_RR_TICKS {
            if self.rr == 0.0 {
                self.rr = since;
            }
            approach(&mut self.irregularity, (since / self.rr - 1.0).abs().min(0.5), rate);
            let interval = since.clamp(0.5 * self.rr, 1.6 * self.rr);
            approach(&mut self.rr, interval, rate.max(0.2));
            self.last_rr = [since, self.last_rr[0]];
        }
        // One huge artefact must not hide the beats after it.
        let height = if self.beats > 1 { candidate.height.min(3.0 * self.height) } else { candidate.height };
        approach(&mut self.height, height, rate);
        approach(&mut self.likeness, candidate.matches[0].likeness.max(candidate.matches[1].likeness), 0.125);
        approach(&mut self.uprightness, uprightness, rate);
        if self.uprightness * self.polarity < -0.15 || self.polarity == 0.0 {
            self.polarity = self.uprightness.signum();
        }
        (self.last_beat, self.last_height) = (Some(candidate.tick), candidate.height);
        (self.last_chance, self.best_rejected) = (chance, 0.0);
    }
}

/// A bit for each local maximum among up to 64 values, which come with a neighbour at either end.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn summits(values: &[f32]) -> u64 {
    values.windows(3).enumerate().fold(0, |bits, (i, v)| bits | u64::from((v[1] > v[0]) & (v[1] >= v[2])) << i)
}
