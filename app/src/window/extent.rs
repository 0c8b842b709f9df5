//! Where some samples lie, for keeping a trace in its lane.

/// In lane heights: how far a trace's resting level may lie from the middle.
const OFF_CENTRE: f32 = 0.3;
const LEVEL_POINTS: usize = 128;

/// The range of some samples, and the level at which they mostly rest.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Extent {
    pub low: f32,
    pub high: f32,
    pub level: f32,
}

impl Extent {
    /// `None` where all are missing.
    pub fn of(samples: &[f32]) -> Option<Self> {
        let spread = samples.iter().step_by((samples.len() / LEVEL_POINTS).max(1));
        let level = median(spread.copied().filter(|value| value.is_finite()))?;
        let (low, high) = samples.iter().fold((level, level), |(low, high), &value| (low.min(value), high.max(value)));
        Some(Self { low, high, level })
    }

    /// What is usual among `extents`, so that one artefact moves nothing.
    pub fn usual(extents: &[Self]) -> Option<Self> {
        let level = median(extents.iter().map(|extent| extent.level))?;
        Some(Self {
            low: level - median(extents.iter().map(|extent| extent.level - extent.low))?,
            high: level + median(extents.iter().map(|extent| extent.high - extent.level))?,
            level,
        })
    }

    pub fn span(&self) -> f32 {
        self.high - self.low
    }

    /// The value for the middle of a lane that is `height` units tall.
    pub fn centre(&self, height: f32) -> f32 {
        self.level + ((self.low + self.high) / 2.0 - self.level).min(OFF_CENTRE * height).max(-OFF_CENTRE * height)
    }
}

fn median(values: impl Iterator<Item = f32>) -> Option<f32> {
    let mut values: Vec<_> = values.collect();
    let middle = values.len() / 2;
    (!values.is_empty()).then(|| *values.select_nth_unstable_by(middle, f32::total_cmp).1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_artefact_does_not_move_the_usual_extent() {
        let calm = Extent::of(&[60.0, 60.0, 61.5, 59.75, 60.0, f32::NAN]).unwrap();
        let wild = Extent::of(&[20.0, 70.0, 90.0]).unwrap();
        assert_eq!(Extent::usual(&[calm, wild, calm]), Some(Extent { low: 59.75, high: 61.5, level: 60.0 }));
        assert_eq!(Extent::of(&[f32::NAN]), None);
    }

    #[test]
    fn the_resting_level_stays_in_a_lane_that_is_too_small() {
        let extent = Extent { low: 0.0, high: 4.0, level: 0.0 };
        assert_eq!([extent.centre(10.0), extent.centre(1.0)], [2.0, 0.3]);
    }
}
