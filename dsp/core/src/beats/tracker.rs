//! Follows the beats of one lead: finds candidates, describes them to the network, and learns from its verdicts.
//!
//! The weights are fitted to these features. After any change here or in the front end, train them again.

use super::Network;
use super::anchor::{Anchor, Sighting};
use super::candidate::{AHEAD_TICKS, CONTEXT_TICKS, Candidate, LEVEL_BEFORE_TICKS, Ranges, SLOPES};
use super::echo::{Echo, Echoes};
use super::features::{Features, SizeFeatures, TemplateFeatures, TimingFeatures, VerdictFeatures};
use super::front_end::{FrontEnd, Signals};
use super::fusion::Vote;
use super::templates::{self, CANDIDATE_AT, Template};
use crate::features::FeatureList;
use crate::simd::*;

pub const FEATURES: usize = Features::COUNT;
/// A candidate is the highest point of the envelope within this many ticks.
const PEAK_REACH_TICKS: usize = 8;
/// Summits are sought in so many ticks at once.
const SCAN_TICKS: usize = AHEAD_TICKS;
/// The first candidates have no past, so they wait for this much signal.
const WARM_UP_TICKS: i64 = 200;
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
/// So many beats give a lead its scale. Fewer may have been artefacts, and must not hide what follows.
const SCALING_BEATS: u32 = 3;
/// After 2 s with no beat, the earlier ones say little of a candidate.
const LOST_TICKS: f32 = 250.0;
/// The slopes from this one on are compared with those of recent candidates.
const FIRST_ECHO_SLOPE: usize = 6;
/// A plain beat has this similarity to the usual one, and comes after so many usual intervals with less doubt than this.
const PLAIN_SIMILARITY: f32 = 0.9;
const PLAIN_INTERVALS: std::ops::Range<f32> = 0.8..1.3;
const PLAIN_DOUBT: f32 = 0.015;
/// A pacing spike can have the usual shape once it is filtered, but was at least this much larger before.
const SPIKE_SHRINKING: f32 = 1.35;
/// What the network typically gives a plain beat.
const PLAIN_SCORE: f32 = 10.0;
const PLAIN_CHANCE: f32 = 0.999_95;
const SETTLED_BEATS: u32 = 16;
const CUT_WAVE_S: f64 = 0.03;
const T_WAVE_S: f64 = 0.45;
const TYPICAL_RR_TICKS: f32 = 100.0;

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
    echoes: Echoes,
    // Running means.
    height: f32,
    rejected_height: f32,
    rr: f32,
    irregularity: f32,
    similarity: f32,
    doubt: f32,
    uprightness: f32,
    /// The unfiltered range, in heights.
    range: f32,
}

/// What is measured of every candidate, plain or not.
struct Measures {
    sighting: Sighting,
    /// From −1 for a peak that only points down to 1 for one that only points up.
    uprightness: f32,
    ranges: Ranges,
}

/// Takes each verdict, with the features if the network was asked.
pub type Report<'a> = dyn FnMut(Vote, Option<&[f32; FEATURES]>) + 'a;

/// Compares two sizes on a scale from 0 to 1.
#[inline(always)]
pub fn share(a: f32, b: f32) -> f32 {
    a / (a + b + f32::MIN_POSITIVE)
}

#[inline(always)]
pub fn approach(mean: &mut f32, value: f32, rate: f32) {
    *mean += rate * (value - *mean);
}

impl Tracker {
    /// Every candidate before this tick has been judged.
    pub fn next_tick(&self) -> i64 {
        self.next_tick
    }

    /// Judges the candidates whose surroundings have arrived.
    #[simd]
    pub fn advance<S: Simd>(&mut self, simd: S, front_end: &mut FrontEnd, network: &Network, report: &mut Report) {
        let signals @ Signals { first_tick, envelope, .. } = front_end.signals();
        if first_tick + (envelope.len() as i64) < WARM_UP_TICKS {
            return;
        }
        let (mut start, end) = ((self.next_tick - first_tick) as usize, envelope.len() - AHEAD_TICKS);
        while start < end {
            let (first, (floor, floor_ticks)) = (start, self.floor(first_tick + start as i64));
            let count = (end - start).min(floor_ticks).min(SCAN_TICKS);
            let mut summits = summits(simd, &envelope[start - 1..], floor) & (u64::MAX >> (64 - count));
            start += count;
            while summits != 0 {
                let at = first + summits.trailing_zeros() as usize;
                summits &= summits - 1;
                let last_beat = self.last_beat;
                if let Some(candidate) = self.candidate(simd, signals, at) {
                    self.judge(simd, &candidate, front_end, network, report);
                }
                if self.last_beat != last_beat {
                    start = at + 1;
                    break;
                }
            }
        }
        self.next_tick = first_tick + end as i64;
        front_end.forget_before(self.next_tick);
    }

    /// Most summits are settled by the last beat alone, which is among their surroundings. Gives the height below
    /// which they are, and for how many ticks that holds.
    #[inline(always)]
    fn floor(&self, tick: i64) -> (f32, usize) {
        const IN_SIGHT_TICKS: i64 = (CONTEXT_TICKS - AHEAD_TICKS) as i64;
        match self.last_beat.map_or(i64::MAX, |last| tick - last) {
            since @ ..REFRACTORY_TICKS => (f32::INFINITY, (REFRACTORY_TICKS - since) as usize),
            since @ ..=IN_SIGHT_TICKS if self.beats >= SCALING_BEATS => {
                (SMALLEST_SHARE * self.last_height.min(self.height), (IN_SIGHT_TICKS + 1 - since) as usize)
            }
            _ => (0.0, usize::MAX),
        }
    }

    #[inline(always)]
    fn candidate<'a, S: Simd>(&mut self, simd: S, signals: Signals<'a>, at: usize) -> Option<Candidate<'a>> {
        let Signals { first_tick, level, wave, envelope } = signals;
        let (tick, height) = (first_tick + at as i64, envelope[at]);
        if highest(simd, &envelope[at - PEAK_REACH_TICKS..=at + PEAK_REACH_TICKS]) > height {
            return None;
        }
        let context_end = (tick + AHEAD_TICKS as i64).max(WARM_UP_TICKS);
        let end = at + (context_end - tick) as usize;
        let context = envelope[..end].last_chunk()?;
        let has_scale = self.beats >= SCALING_BEATS;
        let is_small = !has_scale || height < SMALLEST_SHARE * self.height;
        if is_small
            && height < SMALLEST_SHARE * if has_scale { highest(simd, context) } else { lowest_peak(simd, context) }
        {
            return None;
        }
        // Spares the network the plainest cases: a small wave just after a beat, or just before a far larger one.
        if has_scale
            && height < SMALL_WAVE_SHARE * self.height.min(self.last_height)
            && (self.since_beat(tick) < T_WAVE_TICKS
                || height < SMALL_WAVE_SHARE * highest(simd, &envelope[at + 1..=at + AHEAD_TICKS]))
        {
            approach(&mut self.doubt, 0.0, DOUBT_LEARNING);
            approach(&mut self.rejected_height, height, REJECTED_LEARNING);
            return None;
        }
        let stretch = wave[at - CANDIDATE_AT..].first_chunk()?;
        Some(Candidate {
            tick,
            height,
            envelope: &envelope[..=at + AHEAD_TICKS],
            context,
            wave: wave[..end].last_chunk()?,
            at: at + CONTEXT_TICKS - end,
            seen_ticks: context_end.min(CONTEXT_TICKS as i64) as f32,
            stretch,
            level: level[at - LEVEL_BEFORE_TICKS..].first_chunk()?,
            matches: templates::compare(simd, self.templates.each_ref(), stretch),
            wide_stretch: wave[at - CANDIDATE_AT - 1..].first_chunk()?,
        })
    }

    #[inline(always)]
    fn since_beat(&self, tick: i64) -> f32 {
        self.last_beat.map_or(LONGEST_RR_TICKS, |last| ((tick - last) as f32).min(LONGEST_RR_TICKS))
    }

    /// A usual beat, on time, in a clean stretch. The network would all but always agree.
    #[inline(always)]
    fn is_plain(&self, candidate: &Candidate, measures: &Measures) -> bool {
        (candidate.matches[0].similarity.min(measures.sighting.found.similarity) > PLAIN_SIMILARITY)
            & (measures.ranges.unfiltered < SPIKE_SHRINKING * measures.ranges.resampled)
            & PLAIN_INTERVALS.contains(&(self.since_beat(candidate.tick) / self.rr))
            & (self.doubt < PLAIN_DOUBT)
            & (self.last_chance > 1.0 - PLAIN_DOUBT)
            & (self.beats > SETTLED_BEATS)
    }

    #[simd]
    fn judge<S: Simd>(
        &mut self,
        simd: S,
        candidate: &Candidate,
        front_end: &FrontEnd,
        network: &Network,
        report: &mut Report,
    ) {
        let [low, high] = candidate.extremes(simd);
        let (depth, rise) = (candidate.stretch[low].abs(), candidate.stretch[high].abs());
        let uprightness = 2.0 * share(rise, depth) - 1.0;
        // Keeping to the usual side stops the time from jumping between an R and an S of like size.
        let peak = if uprightness + 0.3 * self.polarity > 0.0 { high } else { low };
        let Some(position) = front_end.position(candidate.vertex(peak)) else { return };
        // After a gap comes the rest of a beat whose QRS was not seen: a cut wave, or a T wave.
        if front_end.follows_gap(position, if candidate.height < self.height / 2.0 { T_WAVE_S } else { CUT_WAVE_S }) {
            return;
        }

        let features;
        let sighting = self.anchor.sight(simd, candidate);
        let measures = Measures { sighting, uprightness, ranges: candidate.ranges(simd, front_end) };
        let (score, chance, features) = if self.is_plain(candidate, &measures) {
            (PLAIN_SCORE, PLAIN_CHANCE, None)
        } else {
            let slopes = candidate.slopes();
            let Some(middle) = slopes[FIRST_ECHO_SLOPE..].first_chunk() else { return };
            let echo = self.echoes.find(simd, candidate.tick, middle);
            features = self.describe(simd, candidate, front_end, &measures, &slopes, echo).to_array();
            let [score] = network.scores(simd, &features);
            let chance = 1.0 / (1.0 + (-score.clamp(-20.0, 20.0)).exp());
            self.echoes.learn(simd, candidate.tick, middle, echo, chance);
            (score, chance, Some(&features))
        };
        if score > 0.0 && front_end.is_hum(simd, position, candidate.height) {
            return;
        }
        self.anchor.learn(simd, &measures.sighting, score, peak);
        approach(&mut self.doubt, chance.min(1.0 - chance), DOUBT_LEARNING);
        if score > 0.0 {
            self.learn_beat(candidate, chance, &measures);
            templates::learn(simd, &mut self.templates, &candidate.matches, candidate.stretch, peak);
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
            trust: (0.1 + self.similarity.max(0.0)).powi(4) / (0.02 + self.doubt) / (0.1 + self.irregularity),
            last_beat: self.last_beat,
            rr_ticks: if self.rr > 0.0 { self.rr } else { TYPICAL_RR_TICKS },
            last_missing: front_end.last_missing(position),
        };
        report(vote, features);
    }

    #[inline(always)]
    fn describe<S: Simd>(
        &self,
        simd: S,
        candidate: &Candidate,
        front_end: &FrontEnd,
        measures: &Measures,
        slopes: &[f32; SLOPES],
        echo: Echo,
    ) -> Features {
        let &Candidate { height, matches: [usual, other], .. } = candidate;
        let (since, side) = (self.since_beat(candidate.tick), measures.uprightness.signum());
        let intervals = since / self.rr.max(1.0);
        let is_lost = self.beats < SCALING_BEATS || since > LOST_TICKS;
        Features {
            own: candidate.describe(simd, front_end, side, measures.ranges),
            slopes: std::array::from_fn(|i| side * slopes[i] / (slopes[i].abs() + height)),
            recurrence: if is_lost { share(0.15, 1.0 - candidate.recurrence(simd).min(1.0)) } else { 0.0 },
            size: SizeFeatures {
                to_usual: share(height, self.height),
                to_fifth_of_usual: share(height, 0.2 * self.height),
                to_last: share(height, self.last_height),
                to_rejected: share(height, self.rejected_height),
                surroundings_to_usual: share(candidate.mean_envelope(simd), self.height),
                range_to_usual: share(measures.ranges.unfiltered, self.range * height),
            },
            timing: TimingFeatures {
                since: share(since, TYPICAL_RR_TICKS),
                through_t_wave: (since / 60.0).min(1.0),
                to_usual: share(since, self.rr),
                to_last: share(since, self.last_rr[0]),
                to_last_but_one: share(since, self.last_rr[1]),
                off_beat: (intervals - 1.0).abs().min((intervals - 2.0).abs()).min(0.5),
                usual: share(self.rr, TYPICAL_RR_TICKS),
                irregularity: share(self.irregularity, 0.1),
            },
            templates: TemplateFeatures {
                usual_similarity: usual.similarity,
                usual_correlation: usual.correlation,
                usual_rival: usual.rival,
                other_similarity: other.similarity,
                other_correlation: other.correlation,
                usual_share: self.templates[0].share,
                other_share: self.templates[1].share,
                mean_similarity: self.similarity,
                same_side: measures.uprightness * self.uprightness,
            },
            verdicts: VerdictFeatures {
                doubt: self.doubt.sqrt(),
                last_chance: self.last_chance,
                best_rejected: self.best_rejected,
                beats: share(self.beats.min(16) as f32, 2.0),
            },
            anchor: self.anchor.describe(&measures.sighting, self.polarity),
            echo: self.echoes.describe(echo, since),
        }
    }

    #[inline(always)]
    fn learn_beat(&mut self, candidate: &Candidate, chance: f32, measures: &Measures) {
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
        // Nor must a stretch of them, or one that came first.
        let recent = if self.beats > 2 { candidate.height.max(self.last_height) } else { candidate.height };
        self.height = self.height.min(3.0 * recent);
        approach(&mut self.range, measures.ranges.unfiltered / candidate.height, rate);
        approach(&mut self.similarity, candidate.matches[0].similarity.max(candidate.matches[1].similarity), 0.125);
        approach(&mut self.uprightness, measures.uprightness, rate);
        if self.uprightness * self.polarity < -0.15 || self.polarity == 0.0 {
            self.polarity = self.uprightness.signum();
        }
        (self.last_beat, self.last_height) = (Some(candidate.tick), candidate.height);
        (self.last_chance, self.best_rejected) = (chance, 0.0);
    }
}

/// The lower of the peaks of the two halves, which one artefact cannot raise.
#[inline(always)]
fn lowest_peak<S: Simd>(simd: S, context: &[f32; CONTEXT_TICKS]) -> f32 {
    let (older, newer) = context.split_at(CONTEXT_TICKS / 2);
    highest(simd, &older[..older.len() - AHEAD_TICKS]).min(highest(simd, newer))
}

/// A bit for each local maximum that reaches `floor`, among the values after the first.
#[inline(always)]
fn summits<S: Simd>(simd: S, values: &[f32], floor: f32) -> u64 {
    let (values, mut bits) = (&values[..SCAN_TICKS + 2], 0);
    for at in (0..SCAN_TICKS).step_by(LANES) {
        let (before, value, after) = (load(simd, values, at), load(simd, values, at + 1), load(simd, values, at + 2));
        bits |= (value.simd_gt(before) & value.simd_ge(after.max(floor))).to_bitmask() << at;
    }
    bits
}
