//! Variability and breathing, from series whose answers are known.

use std::f64::consts::TAU;

use isoline_dsp::hrv::{Hrv, breathing_rate, corrected_intervals, detrended, dfa_alpha1};

use crate::rhythm::{RATE_HZ, beats, sinus};

fn hrv(rr_ms: &[f64], letters: &str) -> Hrv {
    Hrv::of(&beats(rr_ms, letters), &[], RATE_HZ)
}

#[track_caller]
fn assert_near(value: Option<f64>, expected: f64, share: f64) {
    assert!(value.is_some_and(|value| (value / expected - 1.0).abs() <= share), "{value:?}, not {expected}");
}

/// Five minutes of intervals, with waves of these frequencies and amplitudes.
fn modulated(waves: &[(f64, f64)]) -> Vec<f64> {
    let mut time_s = 0.0;
    let next = |_| {
        let rr_ms = 800.0 + waves.iter().map(|(hz, ms)| ms * (TAU * hz * time_s).sin()).sum::<f64>();
        time_s += rr_ms / 1000.0;
        rr_ms
    };
    (0..375).map(next).collect()
}

#[test]
fn figures_are_absent_until_there_is_enough() {
    assert_eq!(Hrv::of(&[], &[], RATE_HZ), Hrv::default());
    assert_eq!([hrv(&[], ""), hrv(&[800.0], "")], [Hrv::default(); 2]);
    let present = |count| {
        let it = hrv(&sinus(count, 30.0), "");
        [it.mean_rr_ms, it.rmssd_ms, it.dfa_alpha1, it.hf_ms2, it.lf_ms2].iter().flatten().count()
    };
    assert_eq!([3, 30, 65, 100, 200].map(present), [1, 2, 3, 4, 5]);
}

#[test]
fn clean_series_are_left_alone() {
    let ramp = (0..600).map(|beat| 1000.0 - beat as f64).collect();
    for rr_ms in [sinus(600, 0.0), sinus(600, 40.0), sinus(600, 200.0), modulated(&[(0.1, 220.0)]), ramp] {
        let series = corrected_intervals(&beats(&rr_ms, ""), &[], RATE_HZ);
        assert_eq!(series.len(), rr_ms.len());
        assert!(series.iter().zip(rr_ms).all(|(it, rr_ms)| !it.corrected && (it.rr_ms - rr_ms).abs() < 1e-6));
    }
}

#[test]
fn one_missed_extra_or_early_beat_barely_moves_rmssd() {
    for swing_ms in [0.0, 30.0, 80.0] {
        let clean = sinus(150, swing_ms);
        for at in (0..148).step_by(7) {
            let (one, two) = (clean[at], clean[at + 1]);
            let faults = [
                vec![one + two],
                vec![0.5 * one, 0.5 * one, two],
                vec![0.25 * one, 0.75 * one, two],
                vec![0.8 * one, 0.2 * one, two],
                vec![0.65 * one, two + 0.35 * one],
                vec![0.55 * one, two],
            ];
            for fault in faults {
                let found = hrv(&[&clean[..at], &fault, &clean[at + 2..]].concat(), "");
                assert!((0.5..2.5).contains(&found.corrected_pct.unwrap()), "{fault:?} at {at}, ±{swing_ms}");
                assert_near(found.rmssd_ms, hrv(&clean, "").rmssd_ms.unwrap(), 0.03);
            }
        }
    }
}

#[test]
fn an_ectopic_beat_is_left_out_even_when_on_time() {
    let series = corrected_intervals(&beats(&[800.0; 5], "NNVNNN"), &[], RATE_HZ);
    assert_eq!(series.iter().map(|it| it.corrected).collect::<Vec<_>>(), [false, true, true, false, false]);
    assert_near(Some(series[2].time_s), 2.4, 1e-9);
}

#[test]
fn no_interval_or_difference_spans_a_gap() {
    let mut beats = beats(&[&[800.0; 30][..], &[850.0], &[900.0; 30]].concat(), "");
    let hidden = Hrv::of(&beats, &[24_100..24_200, 90_000..91_000], RATE_HZ);
    beats[31].after_gap = true;
    assert_eq!(hidden, Hrv::of(&beats, &[], RATE_HZ));
    assert_eq!((hidden.rmssd_ms, hidden.corrected_pct), (Some(0.0), Some(0.0)));
}

#[test]
fn a_wave_has_its_power_in_its_band() {
    let found = hrv(&modulated(&[(0.1, 40.0), (0.25, 20.0)]), "");
    assert_near(found.lf_ms2, 800.0, 0.03);
    assert_near(found.hf_ms2, 200.0, 0.05);
}

#[test]
fn alpha1_of_white_noise_is_known_and_detrending_restores_it() {
    let mut random = fastrand::Rng::with_seed(4);
    let noise: Vec<_> = (0..20_000).map(|_| random.f64()).collect();
    assert_near(dfa_alpha1(&noise), 0.585, 0.03);
    let drifting: Vec<_> = noise.iter().enumerate().map(|(at, ms)| ms + 40.0 * (at as f64 / 200.0).sin()).collect();
    assert!(dfa_alpha1(&drifting).unwrap() > 1.0);
    assert_near(dfa_alpha1(&detrended(&drifting, 500.0)), 0.585, 0.03);
    assert_eq!(dfa_alpha1(&[812.3; 200]), None);
    // With three values the rest is 6λ²/(1 + 6λ²) of their part along (1, −2, 1).
    assert_near(Some(detrended(&[0.0, 7.0, 0.0], 1.0)[1]), 4.0, 1e-9);
    assert!(detrended(&[], 500.0).is_empty());
}

#[test]
fn breathing_shows_in_intervals_or_in_sizes() {
    let steady = beats(&[800.0; 200], "");
    for per_min in [6.0, 12.0, 20.0, 30.0] {
        let swaying = beats(&modulated(&[(per_min / 60.0, 30.0)]), "");
        assert_near(breathing_rate(&swaying, &[], &[], RATE_HZ), per_min, 0.04);
        let size = |position: f64| 1.0 + 0.1 * (TAU * per_min * position / 60_000.0).sin() as f32;
        let sizes: Vec<_> = steady.iter().map(|beat| size(beat.position)).collect();
        assert_near(breathing_rate(&steady, &sizes, &[], RATE_HZ), per_min, 0.04);
    }
    assert_eq!(breathing_rate(&steady, &[1.0; 201], &[], RATE_HZ), None);
    assert_eq!(breathing_rate(&beats(&sinus(2000, 0.0), ""), &[], &[], RATE_HZ), None);
}

#[test]
fn slow_waves_of_the_intervals_are_no_breaths_unless_they_could_be() {
    let swaying = beats(&modulated(&[(0.1, 30.0)]), "");
    assert_eq!(breathing_rate(&swaying, &vec![1.0; swaying.len()], &[], RATE_HZ), None);
    let running: Vec<_> = (0..750).map(|beat| 400.0 + 8.0 * (TAU * f64::from(beat) / 25.0).sin()).collect();
    assert_eq!(breathing_rate(&beats(&running, ""), &[], &[], RATE_HZ), None);
}

#[test]
fn noise_hides_no_breathing_in_the_sizes_and_makes_none() {
    let (steady, mut random) = (beats(&[800.0; 600], ""), fastrand::Rng::with_seed(2));
    let mut rate_with = |depth: f32| {
        let breath = |position: f64| depth * (TAU * position / 4000.0).sin() as f32;
        let sizes: Vec<_> = steady.iter().map(|beat| 1.0 + breath(beat.position) + 0.1 * random.f32()).collect();
        breathing_rate(&steady, &sizes, &[], RATE_HZ)
    };
    assert_near(rate_with(0.025), 15.0, 0.05);
    assert!((0..40).filter(|_| rate_with(0.0).is_some()).count() <= 1);
}
