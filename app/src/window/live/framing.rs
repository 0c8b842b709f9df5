//! Keeps a trace in its lane without filtering it: chooses the value that is drawn at the lane's middle, and the
//! automatic gain. Both rest until the trace has clearly moved.

use super::lanes::Lane;
use crate::window::extent::Extent;
use crate::window::gain;

/// Long enough to hold a beat at 30 bpm.
const PIECE_S: f64 = 2.0;
const PIECES: u64 = 3;
const MEASURE_EVERY_S: f64 = 0.25;
/// A trace that has been wholly outside its lane for this long has stepped to a new level.
const STEP_S: f64 = 0.4;
const GLIDE_S: f64 = 0.15;
/// In lane heights: how far the trace may drift.
const DRIFT: f32 = 0.15;

type Conditions = (f32, Option<f32>, isoline_dsp::filter::FilterChoice, Option<f64>, bool);

#[derive(Default)]
pub struct Framing {
    /// The lane's height, fixed gain, filter and scale at the last measurement. When they change, it starts afresh.
    made_for: Option<Conditions>,
    /// What the lane would choose alone.
    own_gain: Option<f32>,
    shared_gain: Option<f32>,
    gain: Option<f32>,
    target: f32,
    baseline: f32,
    /// Older samples are at another level.
    level_since: u64,
    measured_to: u64,
    drawn_to: u64,
}

impl Framing {
    pub fn gain(&self) -> f32 {
        self.gain.unwrap_or(gain::STANDARD)
    }

    pub fn baseline(&self) -> f32 {
        self.baseline
    }

    pub fn own_gain(&self) -> Option<f32> {
        self.own_gain
    }

    /// An automatic gain goes no higher than `shared_gain`.
    pub fn follow(&mut self, lane: &Lane, end: u64, rate_hz: f64, height_mm: f32, shared_gain: Option<f32>) {
        let is_overruled = std::mem::replace(&mut self.shared_gain, shared_gain) != shared_gain;
        let wanted = Some((
            height_mm,
            lane.settings.gain,
            lane.data.filter(),
            lane.settings.mv_per_count,
            lane.data.calibrated(),
        ));
        let afresh = std::mem::replace(&mut self.made_for, wanted) != wanted || self.gain.is_none();
        if afresh || is_overruled || end.abs_diff(self.measured_to) as f64 >= MEASURE_EVERY_S * rate_hz {
            self.measured_to = end;
            self.measure(lane, end, rate_hz, height_mm, afresh);
        }
        let elapsed_s = end.abs_diff(std::mem::replace(&mut self.drawn_to, end)) as f64 / rate_hz;
        let far = (self.target - self.baseline).abs() * self.gain() > 2.0 * height_mm;
        let left = if afresh || far { 0.0 } else { (-elapsed_s / GLIDE_S).exp() as f32 };
        self.baseline = self.target + (self.baseline - self.target) * left;
    }

    fn measure(&mut self, lane: &Lane, end: u64, rate_hz: f64, height_mm: f32, afresh: bool) {
        let extent = |from: u64, to: u64| Extent::of(lane.data.samples(from.min(to)..to).1);
        let recent = end.saturating_sub((STEP_S * rate_hz) as u64);
        let reach = 0.75 * height_mm / self.gain();
        if !afresh
            && extent(recent, end).is_some_and(|it| it.low > self.target + reach || it.high < self.target - reach)
        {
            self.level_since = recent;
        }
        let piece = (PIECE_S * rate_hz) as u64;
        let pieces: Vec<_> = (0..PIECES)
            .map(|back| end.saturating_sub(back * piece))
            .filter_map(|to| extent(to.saturating_sub(piece).max(self.level_since), to))
            .collect();
        let Some(usual) = Extent::usual(&pieces) else { return };

        // Less than a piece may hold no beat, and would call for far too much gain.
        let calibrated = lane.data.calibrated();
        let whole = end.saturating_sub(self.level_since) >= piece;
        let automatic = gain::automatic(usual.span(), height_mm, calibrated, self.own_gain.filter(|_| !afresh));
        let ceiling =
            if whole { f32::MAX } else { self.gain.unwrap_or(if calibrated { gain::STANDARD } else { f32::MAX }) };
        let own_gain = *self.own_gain.insert(automatic.min(ceiling));
        let gain = lane.settings.gain.unwrap_or(own_gain.min(self.shared_gain.unwrap_or(f32::MAX)));

        let centre = usual.centre(height_mm / gain);
        if self.gain.replace(gain) != Some(gain) || afresh || (centre - self.target).abs() * gain > DRIFT * height_mm {
            self.target = centre;
        }
    }
}
