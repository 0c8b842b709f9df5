//! The odds of atrial fibrillation and flutter, from how intervals differ from those before them and from what the
//! atria show. The network was also fitted without the atria, for beats that have no waveform.

use std::array::from_fn;
use std::sync::OnceLock;

use crate::atria::AtrialEvidence;
use crate::features::{FeatureList, feature_list};
use crate::network::Network;
use crate::simd::with_vectors;

/// Intervals that share a verdict.
pub const BLOCK: usize = 4;
/// The odds take at least so many intervals.
pub const FEWEST_INTERVALS: usize = 5;
/// The blocks to either side in the near and the far view.
const REACHES: [usize; 2] = [1, 7];
const LAGS: usize = 8;
const INPUTS: usize = Signs::COUNT * REACHES.len();

type Model = Network<INPUTS, 48, 16, 2>;

static NETWORK: OnceLock<Option<Model>> = OnceLock::new();

/// An interval between two beats that came through the AV node.
#[derive(Clone, Copy, Debug)]
pub struct Interval {
    pub seconds: f64,
    /// It begins where the one before it ends.
    pub follows: bool,
    pub atria: AtrialEvidence,
}

/// The log odds of a block.
#[derive(Clone, Copy, Debug)]
pub struct Odds {
    pub af_or_flutter: f32,
    /// That it is flutter, if it is either.
    pub flutter: f32,
}

feature_list! {
    /// What one interval shows. The network sees the means of these over a near and a far view. Distances are between
    /// the logarithms of intervals. Each sign is cut off at ±1, so that no single beat weighs much.
    struct Signs {
        /// The distance to the interval before, on five scales.
        from_last: [f32; 5],
        from_second_last: [f32; 2],
        from_third_last: [f32; 2],
        from_older: f32,
        /// To the nearest of the last eight and the last four. Ectopic beats bring back the same intervals.
        from_nearest: f32,
        from_nearest_recent: f32,
        pair_from_nearest_pair: f32,
        /// Of the mean of two intervals, which a compensating pause evens out, to the nearest before them.
        mean_from_nearest: f32,
        from_longest: f32,
        share_unlike: f32,
        bend: f32,
        /// Whether the last two steps go the same way, as they do with breathing.
        same_way: f32,
        step: f32,
        length: f32,
        follows: f32,
        /// How much of the far view the series can fill.
        series_length: f32,
        atria: AtrialEvidence,
    }
}

impl Signs {
    /// `logs` end with the logarithm of this interval.
    fn of(logs: &[f32], interval: &Interval, series_length: f32) -> Self {
        let back: [f32; LAGS + 2] = from_fn(|lag| logs[LAGS + 1 - lag]);
        let apart: [f32; LAGS] = from_fn(|lag| (back[0] - back[lag + 1]).abs());
        let lesser = |a: f32, b: f32| if a < b { a } else { b };
        let pairs_apart: [f32; LAGS] = from_fn(|lag| -lesser(-apart[lag], -(back[1] - back[lag + 2]).abs()));
        let mean_apart: [f32; LAGS] = from_fn(|lag| (0.5 * (back[0] + back[1]) - back[lag + 2]).abs());
        let least = |values: &[f32]| values.iter().copied().fold(f32::MAX, lesser);
        let mean = |values: &[f32]| values.iter().sum::<f32>() / values.len() as f32;
        let (step, last_step) = (back[0] - back[1], back[1] - back[2]);
        Self {
            from_last: [0.01, 0.03, 0.1, 0.3, 0.8].map(|scale| apart[0] / scale),
            from_second_last: [0.04, 0.2].map(|scale| apart[1] / scale),
            from_third_last: [0.06, 0.25].map(|scale| apart[2] / scale),
            from_older: mean(&apart[4..]) / 0.3,
            from_nearest: least(&apart) / 0.03,
            from_nearest_recent: least(&apart[..4]) / 0.08,
            pair_from_nearest_pair: least(&pairs_apart) / 0.1,
            mean_from_nearest: least(&mean_apart[..4]) / 0.08,
            from_longest: (-least(&back.map(|log| -log)) - back[0]) / 0.6,
            share_unlike: mean(&apart.map(|distance| lesser(distance, 0.05))) / 0.05,
            bend: (step - last_step).abs() / 0.15,
            same_way: 2.0 * step * last_step / (step * step + last_step * last_step + 1e-3),
            step: step / 0.1,
            length: back[0] + 0.3,
            follows: f32::from(interval.follows),
            series_length,
            atria: interval.atria,
        }
    }
}

#[doc(hidden)]
pub fn header() -> String {
    Model::header::<[Signs; REACHES.len()]>("af")
}

/// For training, which runs the whole analysis and must not need earlier weights: there will be no odds.
#[doc(hidden)]
pub fn do_without_weights() {
    NETWORK.get_or_init(|| None);
}

/// What the network sees of each block of intervals.
#[doc(hidden)]
pub fn features(intervals: &[Interval]) -> impl Iterator<Item = [f32; INPUTS]> + use<> {
    let len = if intervals.len() < FEWEST_INTERVALS { 0 } else { intervals.len() };
    // The first intervals have none before them, and are compared with those that follow.
    let first = len.min(LAGS + 2);
    let lead_in = (0..LAGS + 1).rev().filter(|_| len > 0).map(|back| &intervals[first - 1 - back % first]);
    let logs: Vec<_> = lead_in.chain(&intervals[..len]).map(|interval| (interval.seconds as f32).ln()).collect();
    let series_length = len as f32 / ((2 * REACHES[1] + 1) * BLOCK) as f32;
    let mut sums = vec![[0.0; Signs::COUNT]; len.div_ceil(BLOCK)];
    for (index, (recent, interval)) in logs.windows(LAGS + 2).zip(intervals).enumerate() {
        let signs: [f32; Signs::COUNT] = Signs::of(recent, interval, series_length).to_array();
        sums[index / BLOCK].iter_mut().zip(signs).for_each(|(sum, sign)| *sum += sign.clamp(-1.0, 1.0));
    }
    (0..sums.len()).map(move |block| {
        let mut inputs = [0.0; INPUTS];
        for (view, reach) in inputs.as_chunks_mut::<{ Signs::COUNT }>().0.iter_mut().zip(REACHES) {
            let blocks = block.saturating_sub(reach)..sums.len().min(block + reach + 1);
            let share = 1.0 / (len.min(blocks.end * BLOCK) - blocks.start * BLOCK) as f32;
            let mut total = [0.0; Signs::COUNT];
            for sum in &sums[blocks] {
                total.iter_mut().zip(sum).for_each(|(total, sum)| *total += sum);
            }
            *view = total.map(|total| share * total);
        }
        inputs
    })
}

/// The odds of each block of intervals, or none if they are too few.
pub fn odds(intervals: &[Interval]) -> Vec<Odds> {
    let load = || Some(Model::load(&header(), include_bytes!("weights.bin")).expect("the weights fit the network"));
    let Some(network) = NETWORK.get_or_init(load) else { return Vec::new() };
    let judge = |inputs| {
        let [af_or_flutter, flutter] = with_vectors!(simd => network.scores(simd, &inputs));
        Odds { af_or_flutter, flutter }
    };
    features(intervals).map(judge).collect()
}
