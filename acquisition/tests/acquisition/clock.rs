//! The measured rate of a board like the `mdh` one, on simulated times of arrival.

use isoline_acquisition::SampleClock;

const TRUE_HZ: f64 = 973.4;

/// The relative error after bursts of `burst_s`, each late by `delay_s(time)`.
fn error_after(seconds: f64, burst_s: f64, mut delay_s: impl FnMut(f64) -> f64) -> f64 {
    let mut clock = SampleClock::new();
    let (mut arrived_s, mut next_fit_s) = (0.0_f64, 1.0);
    for burst in 1..=(seconds / burst_s) as u64 {
        let sent_s = burst as f64 * burst_s;
        arrived_s = arrived_s.max(sent_s + delay_s(sent_s));
        clock.observe((sent_s * TRUE_HZ) as u64, arrived_s);
        if arrived_s > next_fit_s {
            clock.fit();
            next_fit_s += 1.0;
        }
    }
    (clock.fit().unwrap().rate_hz / TRUE_HZ - 1.0).abs()
}

#[test]
fn a_free_running_board_is_within_a_fifth_of_a_percent_after_twenty_seconds() {
    for seed in 0..50 {
        let mut rng = fastrand::Rng::with_seed(seed);
        for (burst_s, jitter_s) in [(0.001, 0.002), (0.016, 0.016), (0.05, 0.2), (0.25, 0.1), (0.5, 0.03)] {
            let error = error_after(20.0, burst_s, |_| rng.f64() * jitter_s);
            assert!(error < 0.002, "seed {seed}, bursts of {burst_s} s: {error}");
        }
    }
}

#[test]
fn stalls_backlogs_and_pauses_do_not_tilt_it() {
    let stall = |from: f64, to: f64| move |time: f64| if (from..to).contains(&time) { to - time } else { 0.0 };
    assert!(error_after(20.0, 0.016, stall(0.0, 2.0)) < 0.0005);
    assert!(error_after(20.0, 0.016, stall(8.0, 12.0)) < 0.0005);
    assert!(error_after(20.0, 0.016, stall(18.0, 21.0)) < 0.0005);
    for at in [3.0, 7.0, 10.0, 16.0] {
        assert!(error_after(20.0, 0.016, |time| if time > at { 1.5 } else { 0.0 }) < 0.0005, "pause at {at} s");
    }
}

#[test]
fn an_hour_is_exact() {
    let mut rng = fastrand::Rng::with_seed(1);
    assert!(error_after(3600.0, 0.05, |_| rng.f64() * 0.1) < 1e-5);
}
