use isoline_dsp::beats::{Detector, HeartRate};
use isoline_dsp::synth::Patient;
use isoline_signal::{Beat, BeatClass};

use crate::{ecg, sine};

const RATE_HZ: f64 = 500.0;

fn detect_in_blocks(leads: &[Vec<f32>], rate_hz: f64, mut block: impl FnMut() -> usize) -> Vec<Beat> {
    let (mut detector, mut beats, mut start) = (Detector::new(rate_hz, leads.len()), Vec::new(), 0);
    while start < leads[0].len() {
        let end = leads[0].len().min(start + block());
        detector.push(&leads.iter().map(|lead| &lead[start..end]).collect::<Vec<_>>(), &mut beats);
        start = end;
    }
    detector.finish(&mut beats);
    beats
}

fn detect(leads: &[Vec<f32>], rate_hz: f64) -> Vec<Beat> {
    detect_in_blocks(leads, rate_hz, || 1 << 30)
}

fn times_s(leads: &[Vec<f32>], rate_hz: f64) -> Vec<f64> {
    detect(leads, rate_hz).iter().map(|beat| beat.position / rate_hz).collect()
}

#[track_caller]
fn assert_same(found_s: &[f64], expected_s: &[f64], tolerance_s: f64, case: impl std::fmt::Debug) {
    let close = found_s.iter().zip(expected_s).all(|(a, b)| (a - b).abs() <= tolerance_s);
    assert!(close && found_s.len() == expected_s.len(), "{case:?}: {found_s:.4?} is not {expected_s:.4?}");
}

fn lead_ii(seconds: f64) -> (Vec<f32>, Vec<f64>) {
    let (mut leads, beats_s) = ecg(&Patient::default(), RATE_HZ, &[1], seconds);
    (leads.remove(0), beats_s)
}

fn noise(seed: u64, len: usize) -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..len).map(|_| random.f32() + random.f32() + random.f32() - 1.5).collect()
}

fn sample(time_s: f64) -> usize {
    (time_s * RATE_HZ) as usize
}

#[test]
fn any_rate_gives_the_same_beats_with_exact_intervals() {
    let intervals = |times: &[f64]| times.windows(2).map(|pair| pair[1] - pair[0]).collect::<Vec<_>>();
    for rate_hz in [100.0, 125.0, 128.0, 250.0, 360.0, 977.3, 8000.0, 100_000.0] {
        let (leads, truth_s) = ecg(&Patient::default(), rate_hz, &[1], 15.0);
        let found_s = times_s(&leads, rate_hz);
        assert_same(&found_s, &truth_s, 0.003, rate_hz);
        assert_same(&intervals(&found_s), &intervals(&truth_s), if rate_hz < 125.0 { 0.002 } else { 0.0005 }, rate_hz);
    }
}

#[test]
fn polarity_scale_and_offset_do_not_matter() {
    let (lead, _) = lead_ii(20.0);
    let expected_s = times_s(std::slice::from_ref(&lead), RATE_HZ);
    for (gain, offset) in [(-1.0, 0.0), (0.001, 0.0), (1000.0, 0.0), (1e-6, 0.0), (1.0, 300.0), (-2000.0, 8e6)] {
        let changed = lead.iter().map(|mv| mv * gain + offset).collect();
        assert_same(&times_s(&[changed], RATE_HZ), &expected_s, 1e-4, (gain, offset));
    }
}

#[test]
fn each_of_the_twelve_leads_and_all_together_give_the_beats() {
    let (leads, truth_s) = ecg(&Patient::default(), RATE_HZ, &Vec::from_iter(0..12), 20.0);
    assert_same(&times_s(&leads, RATE_HZ), &truth_s, 0.004, "all");
    for (number, lead) in leads.into_iter().enumerate() {
        assert_same(&times_s(&[lead], RATE_HZ), &truth_s, 0.04, number);
    }
}

#[test]
fn block_size_changes_nothing() {
    let (mut leads, _) = ecg(&Patient::default(), RATE_HZ, &[0, 1, 7], 40.0);
    for (seed, lead) in leads.iter_mut().enumerate() {
        let noise = noise(seed as u64, lead.len());
        lead.iter_mut().zip(noise).for_each(|(mv, noise)| *mv += noise);
        lead[3000 * (seed + 1)..][..700 * seed + 1].fill(f32::NAN);
    }
    let mut random = fastrand::Rng::with_seed(1);
    for leads in [&leads[1..2], &leads] {
        let whole = detect(leads, RATE_HZ);
        assert!(whole.len() > 30);
        assert_eq!(detect_in_blocks(leads, RATE_HZ, || 1), whole);
        assert_eq!(detect_in_blocks(leads, RATE_HZ, || random.usize(0..700)), whole);
    }
}

#[test]
fn beats_are_reported_within_half_a_second() {
    for leads in [&[1][..], &[0, 1, 2]] {
        let (leads, _) = ecg(&Patient::default(), RATE_HZ, leads, 20.0);
        let (mut detector, mut beats) = (Detector::new(RATE_HZ, leads.len()), Vec::new());
        for now in 0..leads[0].len() {
            let known = beats.len();
            detector.push(&leads.iter().map(|lead| &lead[now..=now]).collect::<Vec<_>>(), &mut beats);
            assert!(now < sample(2.0) || beats[known..].iter().all(|beat| now - beat.sample() as usize <= sample(0.5)));
        }
        assert!(beats.len() >= 23);
    }
}

#[test]
fn no_beats_are_invented() {
    let len = sample(60.0);
    let ramp = (0..len).map(|i| i as f32 * 0.37).collect();
    let mut signals = vec![vec![], vec![1.0], vec![0.0; len], vec![512.0; len], vec![f32::NAN; len], ramp];
    signals.extend([vec![f32::INFINITY; len], vec![f32::MAX; len], noise(1, len)]);
    for (case, signal) in signals.into_iter().enumerate() {
        assert_same(&times_s(&[signal], RATE_HZ), &[], 0.0, case);
    }
    for rate_hz in [125.0, 128.0, 250.0, 360.0, 500.0, 1000.0] {
        for hz in [0.3, 49.8, 49.9, 50.0, 59.8, 60.0, 60.1, 60.2] {
            let hum = sine(hz, rate_hz, 30.0);
            assert_same(&times_s(&[hum[3..].to_vec()], rate_hz), &[], 0.0, (rate_hz, hz));
            assert_same(&times_s(&[hum], rate_hz), &[], 0.0, (rate_hz, hz));
        }
    }
}

#[test]
fn beats_are_found_under_hum_of_ten_times_their_size() {
    let (lead, truth_s) = lead_ii(20.0);
    let inner = |times: &[f64]| Vec::from_iter(times.iter().copied().filter(|time_s| (2.0..19.0).contains(time_s)));
    for hz in [49.9, 60.1] {
        let buried = lead.iter().zip(sine(hz, RATE_HZ, 20.0)).map(|(mv, hum)| mv + 16.0 * hum).collect();
        assert_same(&inner(&times_s(&[buried], RATE_HZ)), &inner(&truth_s), 0.004, hz);
    }
}

#[test]
fn an_hour_of_noise_gives_next_to_no_beats() {
    let beats = detect(&[noise(2, 3600 * 125)], 125.0).len();
    assert!(beats < 10, "{beats}");
}

#[test]
fn unusable_rates_give_no_beats() {
    for rate_hz in [0.0, -1.0, 1.0, f64::NAN, f64::INFINITY] {
        assert_eq!(detect(&[lead_ii(5.0).0], rate_hz), []);
    }
}

#[test]
fn one_or_two_beats_are_found() {
    for seconds in [0.9, 1.7] {
        let (lead, truth_s) = lead_ii(seconds);
        assert_same(&times_s(&[lead], RATE_HZ), &truth_s, 0.004, seconds);
    }
}

#[test]
fn beats_at_the_very_ends_are_found() {
    let (lead, truth_s) = lead_ii(10.0);
    for margin in [4, 8, 20] {
        let (start, end) = (sample(truth_s[1]) - margin, sample(truth_s[9]) + margin);
        let expected_s: Vec<f64> = truth_s[1..=9].iter().map(|time_s| time_s - start as f64 / RATE_HZ).collect();
        assert_same(&times_s(&[lead[start..=end].to_vec()], RATE_HZ), &expected_s, 0.02, margin);
    }
}

#[test]
fn a_fault_leaves_beats_two_seconds_away_unchanged() {
    let (lead, _) = lead_ii(60.0);
    let clean_s = times_s(std::slice::from_ref(&lead), RATE_HZ);
    for (value, seconds) in [(f32::NAN, 0.0), (f32::NAN, 30.0), (0.0, 30.0), (500.0, 0.1), (500.0, 30.0)] {
        let mut broken = lead.clone();
        broken[sample(10.0)..=sample(10.0 + seconds)].fill(value);
        let found_s = times_s(&[broken], RATE_HZ);
        let away = |times: &[f64]| Vec::from_iter(times.iter().copied().filter(|t| !(8.0..12.0 + seconds).contains(t)));
        assert_same(&away(&found_s), &away(&clean_s), 1e-4, (value, seconds));
        assert!(!found_s.iter().any(|t| (10.2..9.8 + seconds).contains(t)));
    }
}

#[test]
fn no_interval_spans_a_gap() {
    let (mut lead, truth_s) = lead_ii(20.0);
    lead[sample(truth_s[5] + 0.4)..sample(truth_s[8] + 0.4)].fill(f32::NAN);
    lead[sample(truth_s[15] + 0.1)] = f32::NAN;
    let beats = detect(&[lead], RATE_HZ);
    let marked_s = Vec::from_iter(beats.iter().filter(|beat| beat.after_gap).map(|beat| beat.position / RATE_HZ));
    assert_same(&marked_s, &[truth_s[0], truth_s[9], truth_s[16]], 0.004, "marked");
}

#[test]
fn a_sudden_change_of_gain_is_followed() {
    for gain in [0.02, 0.2, 50.0] {
        let (mut lead, truth_s) = lead_ii(40.0);
        lead[sample(20.0)..].iter_mut().for_each(|mv| *mv *= gain);
        let late = |times: &[f64]| Vec::from_iter(times.iter().copied().filter(|&time_s| time_s > 25.0));
        assert_same(&late(&times_s(&[lead], RATE_HZ)), &late(&truth_s), 0.004, gain);
    }
}

#[test]
fn a_useless_lead_does_no_harm() {
    let (lead, truth_s) = lead_ii(60.0);
    let len = lead.len();
    let mut comes_off = lead.clone();
    comes_off[len / 2..].fill(0.0);
    let clicks = noise(4, len).iter().map(|&value| f32::from(value > 1.3)).collect();
    let breathing = sine(0.25, RATE_HZ, 60.0);
    let useless =
        [vec![0.0; len], vec![f32::NAN; len], noise(3, len), sine(50.0, RATE_HZ, 60.0), breathing, clicks, comes_off];
    for (case, useless) in useless.into_iter().enumerate() {
        assert_same(&times_s(&[useless, lead.clone()], RATE_HZ), &truth_s, 0.004, case);
    }
}

#[test]
fn leads_cover_for_each_other() {
    let (mut leads, truth_s) = ecg(&Patient::default(), RATE_HZ, &[1, 10], 60.0);
    leads[0][sample(10.0)..sample(20.0)].copy_from_slice(&noise(5, sample(10.0)));
    leads[1][sample(35.0)..sample(45.0)].fill(f32::NAN);
    assert_same(&times_s(&leads, RATE_HZ), &truth_s, 0.01, "two leads");
}

#[test]
fn tall_t_waves_are_not_counted() {
    let half_sine = |phase: f32| if (0.0..1.0).contains(&phase) { (std::f32::consts::PI * phase).sin() } else { 0.0 };
    for t_mv in [0.4, 0.8, 1.2] {
        let beat = |s: f32| (1.0 - (s - 0.25).abs() / 0.05).max(0.0) + t_mv * half_sine((s - 0.37) / 0.18);
        let lead = (0..sample(30.0)).map(|i| beat((i % sample(0.75)) as f32 / RATE_HZ as f32)).collect();
        let truth_s = Vec::from_iter((0..40).map(|beat| 0.25 + 0.75 * f64::from(beat)));
        assert_same(&times_s(&[lead], RATE_HZ), &truth_s, 0.01, t_mv);
    }
}

#[test]
fn the_rate_is_right_from_15_to_300_bpm() {
    for bpm in [15.0, 20.0, 30.0, 45.0, 72.0, 120.0, 180.0, 240.0, 300.0] {
        let (leads, truth_s) = ecg(&Patient { bpm, ..Patient::default() }, RATE_HZ, &[1], 60.0);
        assert_same(&times_s(&leads, RATE_HZ), &truth_s, 0.004, bpm);
        let mut rate = HeartRate::new();
        detect(&leads, RATE_HZ).iter().for_each(|beat| rate.push(beat));
        let shown = rate.bpm(leads[0].len() as u64, RATE_HZ).unwrap();
        assert!((shown - bpm).abs() <= f64::max(1.0, 0.01 * bpm), "{shown} for {bpm}");
    }
}

fn rate_after(times_s: impl Iterator<Item = f64>) -> HeartRate {
    let mut rate = HeartRate::new();
    times_s.for_each(|s| rate.push(&Beat { position: s * RATE_HZ, class: BeatClass::Unknown, after_gap: false }));
    rate
}

#[test]
fn a_step_in_the_rate_shows_within_six_seconds() {
    for bpm in [40.0, 120.0] {
        let before = (0..=40).map(|beat| 0.75 * f64::from(beat));
        let reported = (1..).map(|beat| 30.0 + 60.0 / bpm * f64::from(beat)).take_while(|time_s| time_s + 0.5 < 36.0);
        let shown = rate_after(before.chain(reported)).bpm(sample(36.0) as u64, RATE_HZ).unwrap();
        assert!((shown - bpm).abs() < 1.0, "{shown} for {bpm}");
    }
}

#[test]
fn figures_that_cannot_be_measured_are_absent() {
    assert_eq!(HeartRate::new().bpm(0, RATE_HZ), None);
    assert_eq!(rate_after([1.0].into_iter()).bpm(600, RATE_HZ), None);
    let mut rate = rate_after([1.0, 2.0].into_iter());
    assert_eq!((rate.bpm(1200, RATE_HZ), rate.rr_s(RATE_HZ)), (Some(60.0), Some(1.0)));
    assert_eq!(rate.bpm(sample(7.1) as u64, RATE_HZ), None);
    rate.push(&Beat { position: 4.0 * RATE_HZ, class: BeatClass::Unknown, after_gap: true });
    assert_eq!((rate.bpm(2200, RATE_HZ), rate.rr_s(RATE_HZ)), (Some(60.0), None));
}
