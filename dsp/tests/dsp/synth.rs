use isoline_dsp::synth::{Patient, Synth};

use crate::{ecg, largest};

#[test]
fn einthovens_law_holds() {
    let mut frames = vec![0.0; 6 * 2000];
    Synth::new(&Patient::default(), 500.0, &[0, 1, 2, 3, 4, 5]).fill(&mut frames);
    for &[i, ii, iii, avr, avl, avf] in frames.as_chunks().0 {
        let errors = [ii - i - iii, (i + ii) / 2.0 + avr, i - ii / 2.0 - avl, ii - i / 2.0 - avf];
        assert!(errors.iter().all(|error| error.abs() < 1e-12));
    }
}

#[test]
fn the_default_beat_is_normal() {
    let still = Patient { breaths_per_min: 0.0, noise_mv: 0.0, variability: 0.0, ..Patient::default() };
    let (leads, beats_s) = ecg(&still, 1000.0, &[1, 6, 7, 8, 9, 10, 11], 1.0);
    let r = (beats_s[0] * 1000.0).round() as usize;
    let (ii, chest) = (&leads[0], &leads[1..]);
    for (span, mv) in [(r - 220..r - 80, 0.25), (r - 50..r + 50, 1.6), (r + 100..r + 400, 0.35)] {
        assert!((largest(&ii[span]) / mv - 1.0).abs() < 0.03, "{mv} mV");
    }
    let qrs_ms = (r - 90..r + 90).filter(|&i| leads.iter().any(|lead| (lead[i + 1] - lead[i]).abs() > 0.003)).count();
    assert!((75..110).contains(&qrs_ms), "{qrs_ms} ms");
    let r_over_s = |lead: &Vec<f32>| {
        let qrs = lead[r - 50..r + 60].iter().copied();
        qrs.clone().fold(0.0, f32::max) / -qrs.fold(-1e-3, f32::min)
    };
    let ratios: Vec<f32> = chest.iter().map(r_over_s).collect();
    assert!(ratios.is_sorted() && ratios[1] < 1.0 && ratios[3] > 1.0, "{ratios:?}");
}

#[test]
fn intervals_vary_about_an_exact_mean() {
    for bpm in [15.0, 72.5, 300.0] {
        let synth = Synth::new(&Patient { bpm, ..Patient::default() }, 500.0, &[1]);
        let rr_s = |from: i64, to: i64| (synth.beat_time_s(to) - synth.beat_time_s(from)) / (to - from) as f64;
        assert!((60.0 / rr_s(0, 10_000) - bpm).abs() < 0.001);
        assert!((1..20).any(|beat| (rr_s(beat, beat + 1) / rr_s(0, 1) - 1.0).abs() > 0.001));
    }
}

#[test]
fn a_seed_repeats_the_signal() {
    let signal = |seed| ecg(&Patient { seed, ..Patient::default() }, 250.0, &[1], 3.0);
    assert_eq!(signal(1), signal(1));
    assert_ne!(signal(1), signal(2));
}

#[test]
fn any_script_is_refused_or_within_its_limits() {
    let words =
        ["sinus 5", "vt 1 170", "af", "20", "nan", "inf", "-1", "1e99", "muscle", ",", ";", "\n", "#", "é", "@"];
    let (mut random, mut accepted) = (fastrand::Rng::with_seed(1), 0);
    for _ in 0..5000 {
        let text: Vec<_> = (0..random.usize(..6)).map(|_| words[random.usize(..words.len())]).collect();
        for step in isoline_dsp::synth::parse_script(&text.join(" ")).unwrap_or_default() {
            let has_rate = step.bpm.is_none_or(|bpm| (15.0..=300.0).contains(&bpm));
            assert!(has_rate && (0.1..=1e7).contains(&step.seconds), "{text:?}");
            accepted += 1;
        }
    }
    assert!(accepted > 100);
}

#[test]
fn points_in_any_order_make_one_beat_that_spans_the_dac() {
    let mut random = fastrand::Rng::with_seed(1);
    let beat = |points: &[[f64; 2]]| isoline_dsp::synth::OwnBeat::from_points(points.to_vec());
    for _ in 0..200 {
        let mut points: Vec<_> = (0..random.usize(8..60)).map(|_| [random.f64(), random.f64() - 0.3]).collect();
        let values = beat(&points).unwrap().for_dac();
        assert_eq!((values.iter().min(), values.iter().max()), (Some(&0), Some(&4095)));
        random.shuffle(&mut points);
        assert_eq!(beat(&points).unwrap().for_dac(), values);
        points[0][random.usize(..2)] = f64::NAN;
        assert!(beat(&points).is_err());
    }
}
