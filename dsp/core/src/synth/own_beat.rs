//! A beat of the user's own, from a picture or a recording.

/// One beat, in steps of a millisecond.
#[derive(Clone, Debug, PartialEq)]
pub struct OwnBeat {
    mv: Vec<f64>,
    peak: usize,
}

impl OwnBeat {
    pub const STEP_S: f64 = 0.001;
    pub const LENGTH_S: std::ops::RangeInclusive<f64> = 0.05..=4.0;
    const MIN_POINTS: usize = 5;
    const DAC_TOP: f64 = 4095.0;

    /// From seconds and millivolts, unevenly spaced and in any order. Points at the same time are averaged.
    pub fn from_points(mut points: Vec<[f64; 2]>) -> Result<Self, String> {
        if points.iter().flatten().any(|number| !(-1e9..1e9).contains(number)) {
            return Err("a point of the beat is missing or out of range. Give numbers only".into());
        }
        points.sort_by(|one, other| one[0].total_cmp(&other[0]));
        let mean = |same: &[[f64; 2]]| [same[0][0], same.iter().map(|point| point[1]).sum::<f64>() / same.len() as f64];
        let points: Vec<_> = points.chunk_by(|one, other| one[0] == other[0]).map(mean).collect();
        if points.len() < Self::MIN_POINTS {
            return Err(format!("a beat needs {} points or more, each a time and a height", Self::MIN_POINTS));
        }
        let (start_s, length_s) = (points[0][0], points[points.len() - 1][0] - points[0][0]);
        if !Self::LENGTH_S.contains(&length_s) {
            let (least, most) = Self::LENGTH_S.into_inner();
            return Err(format!("the points span {length_s:.3} s. Give one beat, of {least} to {most} s"));
        }
        // Straight lines, since a curve would overshoot between points that a hand placed close together.
        let height = |step: usize| {
            let time_s = start_s + step as f64 * Self::STEP_S;
            let after = points.partition_point(|point| point[0] < time_s).clamp(1, points.len() - 1);
            let ([from_s, from], [to_s, to]) = (points[after - 1], points[after]);
            from + (to - from) * ((time_s - from_s) / (to_s - from_s)).min(1.0)
        };
        let mut beat = Self { mv: (0..=(length_s / Self::STEP_S).round() as usize).map(height).collect(), peak: 0 };
        if beat.mv.iter().all(|mv| *mv == beat.mv[0]) {
            return Err("the beat is a flat line. Give times in the first column and heights in the second".into());
        }
        let size = |step: &usize| beat.levelled(*step).abs();
        beat.peak = (0..beat.mv.len()).max_by(|one, other| size(one).total_cmp(&size(other))).unwrap_or(0);
        Ok(beat)
    }

    /// From 0 at its lowest point to 4095 at its highest.
    pub fn for_dac(&self) -> Vec<u16> {
        let (low, high) = self.mv.iter().fold((f64::MAX, f64::MIN), |(low, high), mv| (low.min(*mv), high.max(*mv)));
        self.mv.iter().map(|mv| ((mv - low) / (high - low) * Self::DAC_TOP).round() as u16).collect()
    }

    /// How long it lasts before its largest peak, and after.
    pub(super) fn reach_s(&self) -> [f64; 2] {
        [self.peak, self.mv.len() - 1 - self.peak].map(|steps| steps as f64 * Self::STEP_S)
    }

    pub(super) fn height(&self, from_peak_s: f64) -> f64 {
        let position = self.peak as f64 + from_peak_s / Self::STEP_S;
        if !(0.0..(self.mv.len() - 1) as f64).contains(&position) {
            return 0.0;
        }
        let (from, to) = (self.levelled(position as usize), self.levelled(position as usize + 1));
        from + (to - from) * position.fract()
    }

    /// With both ends at zero, so that it joins the rest without a step.
    fn levelled(&self, step: usize) -> f64 {
        let last = self.mv.len() - 1;
        self.mv[step] - self.mv[0] - (self.mv[last] - self.mv[0]) * step as f64 / last as f64
    }
}
