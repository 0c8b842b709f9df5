//! The timeline on simulated times of arrival.

use std::ops::Range;

use super::*;

const HZ: f64 = 250.0;
const WRAPS: Counting = Counting::Wraps(256);

type Mark = fn(&mut Chunk);

/// A device that runs at `true_hz`, whose frames arrive at `arrival(time of sampling)` unless they are `lost`.
struct Trial<'a> {
    counting: Counting,
    true_hz: f64,
    seconds: f64,
    lost: &'a [Range<u64>],
    /// Marks the chunk after each loss, whose length the protocol then does not tell.
    mark: Option<Mark>,
}

const TRIAL: Trial = Trial { counting: WRAPS, true_hz: HZ, seconds: 30.0, lost: &[], mark: None };

impl Trial<'_> {
    /// The gaps, the length and the measured rate.
    fn run(&self, mut arrival: impl FnMut(f64) -> f64) -> (Vec<Range<u64>>, u64, f64) {
        let mut timeline = Timeline::new(Some(self.counting), HZ);
        let (mut chunk, mut next) = (Chunk::default(), 0);
        for n in (0..(self.seconds * self.true_hz) as u64).filter(|n| !self.lost.iter().any(|lost| lost.contains(n))) {
            let host_s = arrival((n + 1) as f64 / self.true_hz).max(chunk.host_s);
            if chunk.frames > 0 && (host_s > chunk.host_s || n != next) {
                timeline.push(Chunk { ends_read: host_s > chunk.host_s, ..chunk });
                chunk = Chunk { slept_s: chunk.slept_s, ..Chunk::default() };
            }
            match (self.mark, self.counting) {
                (Some(mark), _) if n != next => mark(&mut chunk),
                (_, Counting::Wraps(lap)) => chunk.missing += (n - next) % lap,
                _ => {}
            }
            (chunk.host_s, chunk.frames, next) = (host_s, chunk.frames + 1, n + 1);
        }
        timeline.push(chunk);
        timeline.decide_now();
        let (mut gaps, mut end) = (Vec::new(), 0);
        while let Some(chunk) = timeline.pop() {
            gaps.extend((chunk.missing > 0).then_some(end..end + chunk.missing));
            end += chunk.missing + chunk.frames as u64;
        }
        (gaps, end, timeline.fit().map_or(f64::NAN, |fit| fit.rate_hz))
    }
}

/// Bursts of `burst_s`, each late by up to `jitter_s`.
fn bursts(burst_s: f64, jitter_s: f64) -> impl Fn(f64) -> f64 {
    move |time| {
        let burst = (time / burst_s).ceil();
        burst * burst_s + fastrand::Rng::with_seed(burst as u64).f64() * jitter_s
    }
}

#[test]
fn whole_laps_are_found_and_placed_however_the_frames_come() {
    for (burst_s, jitter_s) in [(0.004, 0.002), (0.016, 0.016), (0.1, 0.05), (0.5, 0.03)] {
        for length in [1, 44, 255, 256, 257, 300, 512, 2000] {
            for start in (1000..1130).step_by(13) {
                let lost = [start..start + length, 5000..5256];
                let (gaps, end, _) = Trial { lost: &lost, ..TRIAL }.run(bursts(burst_s, jitter_s));
                assert_eq!((&gaps[..], end), (&lost[..], 7500), "bursts of {burst_s} s");
            }
        }
    }
}

#[test]
fn losses_close_together_and_short_laps_keep_their_places() {
    let lost = [1000..1256, 1350..1650];
    assert_eq!(Trial { lost: &lost, ..TRIAL }.run(bursts(0.016, 0.005)).0, lost);
    let lost = [1000..1160, 3000..3300];
    assert_eq!(Trial { lost: &lost, counting: Counting::Wraps(16), ..TRIAL }.run(bursts(0.016, 0.005)).0, lost);
}

#[test]
fn a_counter_that_stood_still_is_overruled_by_the_clock() {
    let (gaps, ..) = TRIAL.run(|time| if time > 10.0 { time + 1.6 } else { time });
    assert_eq!((gaps.len(), gaps.first()), (1, Some(&(2500..2900))));
}

#[test]
fn late_poured_or_slow_is_not_lost() {
    let stall = |time: f64| if (10.0..15.0).contains(&time) { 15.0 } else { time };
    let slow_backlog = |time: f64| if time > 5.0 { time.max(8.0 + (time - 5.0) / 1.35) } else { time };
    let poured = |time: f64| time / 50.0 + (time / 10.0).floor();
    let arrivals: [&dyn Fn(f64) -> f64; 5] = [&bursts(0.5, 0.2), &bursts(2.0, 0.0), &stall, &slow_backlog, &poured];
    for counting in [WRAPS, Counting::Uncounted] {
        for (index, arrival) in arrivals.iter().enumerate() {
            for true_hz in [HZ, 0.9 * HZ, 0.5 * HZ] {
                assert_eq!(Trial { counting, true_hz, ..TRIAL }.run(arrival).0, [], "case {index} at {true_hz} Hz");
            }
        }
    }
}

#[test]
fn a_pause_a_restart_and_a_suspend_each_leave_one_gap_that_does_not_tilt_the_rate() {
    let cases: [(Counting, Mark); 4] = [
        (Counting::Uncounted, |_| {}),
        (Counting::Exact, |chunk| chunk.restarted = true),
        (Counting::Exact, |chunk| chunk.slept_s = 4.0),
        (WRAPS, |chunk| (chunk.from_zero, chunk.missing) = (true, 99)),
    ];
    for (counting, mark) in cases {
        for burst_s in [0.016, 0.5] {
            let lost = [2000..3000, 0..0];
            let trial = Trial { counting, true_hz: 245.0, lost: &lost, mark: Some(mark), ..TRIAL };
            let (gaps, _, rate_hz) = trial.run(bursts(burst_s, 0.005));
            assert!(matches!(&gaps[..], [gap] if gap.start == 2000 && gap.end.abs_diff(3000) <= 3), "{gaps:?}");
            assert!((rate_hz / 245.0 - 1.0).abs() < 0.0005, "{rate_hz}");
        }
    }
}

#[test]
fn an_hour_half_a_percent_fast_has_the_right_duration_and_heart_rate() {
    let lost = [100_000..100_256, 500_000..575_000];
    let trial = Trial { true_hz: 1.005 * HZ, seconds: 3600.0, lost: &lost, ..TRIAL };
    let (gaps, end, rate_hz) = trial.run(bursts(0.05, 0.05));
    assert_eq!(gaps, lost);
    assert!((end as f64 / rate_hz - 3600.0).abs() < 0.02, "{rate_hz}");
    let frames_a_beat_at_60_bpm = trial.true_hz;
    assert!((60.0 * rate_hz / frames_a_beat_at_60_bpm - 60.0).abs() < 0.001);
}

#[test]
fn a_short_recording_in_bursts_keeps_a_sane_rate() {
    for seed in 0..200 {
        let (mut clock, mut rng) = (SampleClock::new(), fastrand::Rng::with_seed(seed));
        (1..=6).for_each(|burst| clock.observe(burst * 125, burst as f64 * 0.5 + rng.f64() * 0.05));
        let fit = clock.fit().filter(|fit| crate::clock::RateSource::Typical.prefers(HZ, fit));
        assert!(fit.is_none_or(|fit| (fit.rate_hz / HZ - 1.0).abs() < 0.04), "{fit:?}");
    }
}
