//! What `--stats` reports of a window: frames drawn, and the delay from bytes read to frame presented.

use std::collections::BTreeMap;
use std::time::Duration;

use serde_json::{Map, Value, json};

const BUCKETS_PER_MS: f64 = 10.0;

#[derive(Default)]
pub struct FrameStats {
    frames: u64,
    /// A histogram, so that memory stays flat for days.
    latencies: BTreeMap<u32, u64>,
}

impl FrameStats {
    /// `latency` is absent for a frame that shows no new samples.
    pub fn count(&mut self, latency: Option<Duration>) {
        self.frames += 1;
        if let Some(latency) = latency {
            *self.latencies.entry((latency.as_secs_f64() * 1000.0 * BUCKETS_PER_MS).ceil() as u32).or_default() += 1;
        }
    }

    fn latency_p99_ms(&self) -> Option<f64> {
        let wanted = (self.latencies.values().sum::<u64>() * 99).div_ceil(100);
        let mut seen = 0;
        self.latencies.iter().find_map(|(&bucket, &count)| {
            seen += count;
            (seen >= wanted).then(|| f64::from(bucket) / BUCKETS_PER_MS)
        })
    }

    pub fn add_to(&self, stats: &mut Map<String, Value>) {
        stats.insert("frames_drawn".into(), json!(self.frames));
        stats.insert("latency_p99_ms".into(), json!(self.latency_p99_ms()));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_percentile_ignores_the_slowest_hundredth() {
        let mut stats = FrameStats::default();
        assert_eq!(stats.latency_p99_ms(), None);
        (1..=200).for_each(|ms| stats.count(Some(Duration::from_micros(ms * 1000 - 50))));
        assert_eq!(stats.latency_p99_ms(), Some(198.0));
    }
}
