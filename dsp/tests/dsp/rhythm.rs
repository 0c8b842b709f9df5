//! Episodes, from written-out series of beats.

use std::ops::Range;

use isoline_dsp::rhythm::{episodes, final_asystole};
use isoline_signal::Condition::{self, *};
use isoline_signal::{Beat, BeatClass};

pub const RATE_HZ: f64 = 1000.0;

/// A beat at zero, and one at the end of each interval. The letters give their classes, and the rest are unknown.
pub fn beats(rr_ms: &[f64], letters: &str) -> Vec<Beat> {
    let (mut classes, mut position) = (letters.chars().filter_map(BeatClass::from_letter), 0.0);
    let beat = |rr_ms: &f64| {
        position += rr_ms;
        Beat { position, class: classes.next().unwrap_or_default(), after_gap: position == 0.0 }
    };
    [0.0].iter().chain(rr_ms).map(beat).collect()
}

/// Around 800 ms, with a breath every 4.6 beats.
pub fn sinus(count: usize, swing_ms: f64) -> Vec<f64> {
    let mut random = fastrand::Rng::with_seed(1);
    (0..count).map(|beat| 790.0 + swing_ms * (beat as f64 * 1.37).sin() + 20.0 * random.f64()).collect()
}

fn fibrillation(count: usize) -> Vec<f64> {
    let mut random = fastrand::Rng::with_seed(2);
    (0..count).map(|_| 420.0 * (0.6 * (random.f64() + random.f64())).exp()).collect()
}

fn found(beats: &[Beat], unreadable: &[Range<u64>]) -> Vec<(Condition, Range<u64>)> {
    episodes(beats, unreadable, RATE_HZ).into_iter().map(|it| (it.kind, it.samples)).collect()
}

fn kinds(rr_ms: &[f64], letters: &str) -> Vec<Condition> {
    found(&beats(rr_ms, letters), &[]).into_iter().map(|it| it.0).collect()
}

fn amid_steady(rr_ms: &[f64]) -> Vec<f64> {
    [&[800.0; 20], rr_ms, &[800.0; 20]].concat()
}

#[test]
fn sinus_rhythm_and_too_few_beats_have_no_episodes() {
    assert_eq!(found(&[], &[]), []);
    for (count, swing_ms) in [(0, 0.0), (1, 0.0), (2, 0.0), (37, 30.0), (500, 0.0), (500, 60.0), (500, 140.0)] {
        assert_eq!(kinds(&sinus(count, swing_ms), ""), [], "{count} intervals, ±{swing_ms} ms");
    }
}

#[test]
fn a_fast_or_slow_rate_must_last() {
    for (rr_ms, kind) in [(200.0, Tachycardia), (500.0, Tachycardia), (1500.0, Bradycardia), (2400.0, Bradycardia)] {
        assert_eq!(found(&beats(&[rr_ms; 60], ""), &[]), [(kind, 0..60 * rr_ms as u64)]);
    }
    assert_eq!(found(&beats(&amid_steady(&[500.0; 40]), ""), &[]), [(Tachycardia, 16_000..35_500)]);
    assert_eq!(kinds(&amid_steady(&[500.0; 8]), ""), []);
}

#[test]
fn silence_is_a_pause_or_asystole_only_where_it_is_readable() {
    for (rr_ms, kind) in [(2500, Pause), (9000, Asystole)] {
        let mut beats = beats(&amid_steady(&[rr_ms as f64]), "");
        assert_eq!(found(&beats, &[]), [(kind, 16_000..16_000 + rr_ms)]);
        assert_eq!(found(&beats, &[0..10, 17_000..18_000]), []);
        beats[21].after_gap = true;
        assert_eq!(found(&beats, &[]), []);
    }
    let beats = beats(&amid_steady(&[9000.0]), "");
    assert_eq!(found(&beats, &[0..10, 22_000..24_000]), [(Asystole, 16_000..22_000)]);
    assert_eq!(final_asystole(&beats, &[], 50_000, RATE_HZ).unwrap().samples, 41_000..50_000);
    assert_eq!(final_asystole(&beats, &[0..10, 42_000..50_000], 50_000, RATE_HZ), None);
}

#[test]
fn ectopic_patterns_are_named() {
    let cases: [(&str, f64, &[Condition]); 9] = [
        ("NVVN", 400.0, &[]),
        ("NVVVN", 400.0, &[VentricularRun]),
        ("NVVVVVVN", 800.0, &[VentricularRun]),
        ("NVVVVVN", 400.0, &[Vt]),
        ("NVVVVVNVVVVVN", 400.0, &[Vt]),
        ("NSSSN", 400.0, &[SupraventricularRun]),
        ("NSSSN", 800.0, &[]),
        ("NVNVNVN", 800.0, &[Bigeminy]),
        ("NVNVNNVN", 800.0, &[]),
    ];
    for (letters, rr_ms, expected) in cases {
        assert_eq!(kinds(&vec![rr_ms; letters.len()], letters), expected, "{letters}");
    }
    assert_eq!(found(&beats(&[400.0; 6], "NVVVVVN"), &[0..10, 1100..1300]), []);
}

#[test]
fn af_is_found_from_intervals_alone() {
    assert_eq!(kinds(&fibrillation(38), ""), [Af]);
    let beats = beats(&[sinus(200, 30.0), fibrillation(200), sinus(200, 30.0)].concat(), "");
    let [(Af, samples)] = &found(&beats, &[])[..] else { panic!("{:?}", found(&beats, &[])) };
    assert!(samples.start.abs_diff(beats[200].sample()) < 8000 && samples.end.abs_diff(beats[400].sample()) < 8000);
    assert_eq!(found(&beats, &[0..10, beats[200].sample()..beats[400].sample()]), []);
}

#[test]
fn early_beats_are_not_af() {
    for every in [2, 3, 4, 7] {
        let mut rr_ms = sinus(300, 15.0);
        for early in (0..299).step_by(every) {
            rr_ms[early] -= 280.0;
            rr_ms[early + 1] += 280.0;
        }
        assert_eq!(kinds(&rr_ms, ""), [], "one in {every}");
    }
}

#[test]
fn any_beats_give_ordered_episodes_and_finite_figures() {
    use isoline_dsp::hrv::{Hrv, breathing_rate};
    let mut random = fastrand::Rng::with_seed(3);
    for _ in 0..300 {
        let (count, longest_ms) = (random.usize(..200), [1.0, 300.0, 1500.0, 6000.0, 1e9][random.usize(..5)]);
        let rr_ms: Vec<_> = (0..count).map(|_| (longest_ms * random.f64()).round()).collect();
        let letters: String = (0..random.usize(..200)).map(|_| char::from(b"NNNSVVFQ"[random.usize(..8)])).collect();
        let sizes: Vec<_> = (0..=count).map(|_| [f32::NAN, 0.0, 1.0, 1.1, 1.2][random.usize(..5)]).collect();
        let (beats, unreadable) = (beats(&rr_ms, &letters), [3000..4000, 50_000..70_000]);
        let found = found(&beats, &unreadable);
        assert!(found.is_sorted_by_key(|it| it.1.start) && found.iter().all(|it| !it.1.is_empty()));
        let figures = (Hrv::of(&beats, &unreadable, RATE_HZ), breathing_rate(&beats, &sizes, &unreadable, RATE_HZ));
        assert!(!["NaN", "inf"].iter().any(|word| format!("{figures:?}").contains(word)), "{figures:?}");
    }
}
