//! The detector on beats that are unlike their neighbours, and on what only looks like a beat.

use std::f64::consts::{PI, TAU};

use isoline_dsp::beats::Detector;
use isoline_dsp::synth::Patient;

use crate::ecg;

const RATE_HZ: f64 = 250.0;

/// The middle and the width in seconds, and the height, of each wave of a beat.
type Waves = &'static [[f64; 3]];

const USUAL: Waves = &[[-0.16, 0.1, 0.12], [0.0, 0.07, 1.0], [0.04, 0.05, -0.2], [0.27, 0.2, 0.25]];
const SMALL: Waves = &[[-0.16, 0.1, 0.06], [0.0, 0.07, 0.3], [0.27, 0.2, 0.07]];
const WIDE_UP: Waves = &[[0.0, 0.2, 1.0], [0.28, 0.32, -0.55]];
const WIDE_DOWN: Waves = &[[-0.02, 0.13, -0.8], [0.04, 0.13, -0.6], [0.3, 0.26, 0.85]];
const FAST_WIDE: Waves = &[[0.0, 0.2, 1.2], [0.15, 0.2, -0.7]];

fn drawn(beats: &[(f64, Waves)], seconds: f64) -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(1);
    let wave = |phase: f64| if phase.abs() < 0.5 { (PI * phase).cos().powi(2) } else { 0.0 };
    let beat = |s: f64, waves: Waves| waves.iter().map(|[at, width, mv]| mv * wave((s - at) / width)).sum::<f64>();
    let value = |s: f64| beats.iter().map(|&(at_s, waves)| beat(s - at_s, waves)).sum::<f64>();
    (0..(seconds * RATE_HZ) as usize).map(|i| (value(i as f64 / RATE_HZ) + 0.02 * random.f64()) as f32).collect()
}

/// A beat for each interval and shape of the pattern, over and over.
fn repeated(pattern: &[(f64, Waves)], from_s: f64, to_s: f64) -> Vec<(f64, Waves)> {
    let beats = pattern.iter().cycle().scan(from_s, |at_s, &(rr_s, waves)| {
        *at_s += rr_s;
        Some((*at_s, waves))
    });
    beats.take_while(|beat| beat.0 < to_s).collect()
}

fn times_of(beats: &[(f64, Waves)]) -> Vec<f64> {
    beats.iter().map(|beat| beat.0).collect()
}

fn detect(leads: &[&[f32]], rate_hz: f64) -> Vec<f64> {
    let (mut detector, mut beats) = (Detector::new(rate_hz, leads.len()), Vec::new());
    detector.push(leads, &mut beats);
    detector.finish(&mut beats);
    beats.iter().map(|beat| beat.position / rate_hz).collect()
}

/// The times of the missed beats and of the false ones.
fn errors(found_s: &[f64], truth_s: &[f64]) -> Vec<f64> {
    let unmatched = |these: &[f64], those: &[f64]| {
        Vec::from_iter(these.iter().copied().filter(|a| those.iter().all(|b| (a - b).abs() > 0.12)))
    };
    [unmatched(truth_s, found_s), unmatched(found_s, truth_s)].concat()
}

fn lead_ii(bpm: f64, rate_hz: f64, seconds: f64) -> (Vec<f32>, Vec<f64>) {
    let (mut leads, beats_s) = ecg(&Patient { bpm, ..Patient::default() }, rate_hz, &[1], seconds);
    (leads.remove(0), beats_s)
}

#[test]
fn wide_beats_of_several_forms_count_once_each() {
    let patterns: [&[(f64, Waves)]; 4] = [
        &[(1.2, SMALL), (0.6, WIDE_UP), (1.2, SMALL), (0.7, WIDE_DOWN)],
        &[(0.9, SMALL), (0.55, WIDE_UP), (0.55, WIDE_DOWN)],
        &[(0.6, WIDE_UP), (0.6, WIDE_DOWN)],
        &[(1.7, WIDE_DOWN)],
    ];
    for (case, pattern) in patterns.into_iter().enumerate() {
        let beats = repeated(pattern, 0.0, 39.0);
        let errors = errors(&detect(&[&drawn(&beats, 40.0)], RATE_HZ), &times_of(&beats));
        assert!(errors.iter().all(|&time_s| time_s < 4.0), "{case}: {errors:.2?}");
    }
}

#[test]
fn a_lead_that_sees_every_second_beat_does_not_outvote_one_that_sees_all() {
    let beats = repeated(&[(1.1, USUAL), (0.5, WIDE_UP)], 0.0, 39.0);
    let half = drawn(&Vec::from_iter(beats.iter().copied().step_by(2)), 40.0);
    let errors = errors(&detect(&[&half, &drawn(&beats, 40.0)], RATE_HZ), &times_of(&beats));
    assert!(errors.iter().all(|&time_s| time_s < 8.0), "{errors:.2?}");
}

#[test]
fn a_sudden_tachycardia_keeps_its_beats() {
    for bpm in [130.0, 160.0, 195.0, 220.0] {
        let mut beats = repeated(&[(0.8, USUAL)], 0.0, 20.1);
        beats.extend(repeated(&[(60.0 / bpm, FAST_WIDE)], 20.2, 29.5));
        // Either half of so wide a beat may give its time.
        let found_s = detect(&[&drawn(&beats, 30.0)], RATE_HZ);
        assert!(found_s.len().abs_diff(beats.len()) <= 2, "{bpm}: {found_s:.2?}");
    }
}

#[test]
fn an_early_spike_hides_no_beat() {
    let beats = repeated(&[(0.83, USUAL)], -0.38, 14.5);
    let (lead, truth_s) = (drawn(&beats, 15.0), times_of(&beats));
    for (at_s, mv) in [(0.1, 30.0), (0.35, -30.0), (0.8, 300.0), (1.0, -8.0), (1.7, 30.0)] {
        let mut lead = lead.clone();
        lead[(at_s * RATE_HZ) as usize] = mv;
        assert_eq!(errors(&detect(&[&lead], RATE_HZ), &truth_s), [], "{mv} mV at {at_s} s");
        lead[(at_s * RATE_HZ) as usize..][..3].fill(mv);
        let errors = errors(&detect(&[&lead], RATE_HZ), &truth_s);
        assert!(errors.iter().all(|time_s| (time_s - at_s).abs() < 0.3), "{mv} mV at {at_s} s: {errors:.2?}");
    }
}

#[test]
fn a_pacing_spike_is_a_beat_only_if_it_captures() {
    for mv in [-3.0, 1.5, 4.0] {
        let paced = repeated(&[(0.86, WIDE_DOWN)], 0.0, 39.0);
        let mut lead = drawn(&paced[..20], 40.0);
        for (at_s, _) in &paced {
            let spike = lead[((at_s - 0.08) * RATE_HZ) as usize..].iter_mut().zip([1.0, 0.5, 0.1, -0.04]);
            spike.for_each(|(value, share)| *value += mv * share);
        }
        let errors = errors(&detect(&[&lead], RATE_HZ), &times_of(&paced[..20]));
        assert!(errors.len() <= 1, "{mv}: {errors:.2?}");
    }
}

#[test]
fn beats_are_back_within_five_seconds_of_a_loose_electrode() {
    for rate_hz in (90..=500).step_by(11).map(f64::from) {
        let (lead, truth_s) = lead_ii(67.0, rate_hz, 45.0);
        let faults: [&dyn Fn(f64) -> f64; 3] = [
            &|s| (3.0 * (TAU * 50.0 * s).sin()).clamp(-1.0, 1.0),
            &|s| (3.0 * (TAU * 60.0 * s).sin()).clamp(-1.0, 1.0),
            &|s| (20.0 * ((5.0 * s).sin() + (13.7 * s).sin())).clamp(-1.0, 1.0),
        ];
        for (case, fault) in faults.into_iter().enumerate() {
            let mut lead = lead.clone();
            for (i, value) in
                lead.iter_mut().enumerate().take((30.0 * rate_hz) as usize).skip((10.0 * rate_hz) as usize)
            {
                *value = 3.0 * fault(i as f64 / rate_hz) as f32;
            }
            let errors = errors(&detect(&[&lead], rate_hz), &truth_s);
            assert!(errors.iter().all(|time_s| (9.7..35.0).contains(time_s)), "{case}, {rate_hz} Hz: {errors:.2?}");
        }
    }
}

#[test]
fn steps_are_not_counted() {
    for (bpm, steps) in [(140.0, 170.0), (165.0, 165.0), (190.0, 155.0)] {
        let (mut lead, truth_s) = lead_ii(bpm, RATE_HZ, 30.0);
        for (i, mv) in lead.iter_mut().enumerate() {
            let phase = TAU * steps / 60.0 * i as f64 / RATE_HZ;
            *mv += (phase.sin() + 0.5 * (2.0 * phase).sin() + 0.25 * (3.0 * phase).sin()) as f32 * 0.8;
        }
        let errors = errors(&detect(&[&lead], RATE_HZ), &truth_s);
        assert!(errors.iter().all(|time_s| !(2.0..29.5).contains(time_s)), "{bpm}: {errors:.2?}");
    }
}

#[test]
fn beats_that_become_tiny_leave_no_long_pause() {
    for gain in [0.03, 0.08, 0.15] {
        let (mut lead, truth_s) = lead_ii(80.0, RATE_HZ, 40.0);
        lead[5000..7000].iter_mut().for_each(|mv| *mv *= gain);
        let errors = errors(&detect(&[&lead], RATE_HZ), &truth_s);
        assert!(errors.iter().all(|time_s| (20.0..22.5).contains(time_s)), "{gain}: {errors:.2?}");
    }
}
