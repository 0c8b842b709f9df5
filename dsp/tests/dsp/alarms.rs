//! Each alarm comes in time, and its look-alikes raise none.

use isoline_dsp::alarms::{Board, Change};
use isoline_dsp::analyser::{Analyser, News};
use isoline_dsp::excerpt::LeadFacts;
use isoline_dsp::synth::Patient;
use isoline_signal::Condition;

const RATE_HZ: f64 = 250.0;
const ONSET_S: f32 = 20.0;

fn changes(samples: &[f32], block: usize) -> Vec<Change> {
    let facts = LeadFacts { name: "II".into(), calibrated: true, rails: Some([-5.0, 5.0]) };
    let (mut analyser, mut news) = (Analyser::new(RATE_HZ, vec![facts], vec![0]), News::default());
    samples.chunks(block).for_each(|block| analyser.push(&[block], &mut news));
    analyser.finish(&mut news);
    news.alarms
}

/// The alarms of a heart whose signal becomes `after`, a function of time. Each must come within 10 s of that.
fn raised(mut after: impl FnMut(f32, f32) -> f32) -> Vec<Condition> {
    let mut samples = crate::ecg(&Patient::default(), RATE_HZ, &[1], 50.0).0.remove(0);
    for (index, sample) in samples.iter_mut().enumerate().skip((ONSET_S * RATE_HZ as f32) as usize) {
        *sample = after(index as f32 / RATE_HZ as f32, *sample);
    }
    let found = changes(&samples, usize::MAX);
    assert!([7, 2600].into_iter().all(|block| changes(&samples, block) == found));
    let is_in_time = |change: &Change| (ONSET_S..ONSET_S + 10.0).contains(&(change.at as f32 / RATE_HZ as f32));
    assert!(found.iter().all(is_in_time), "{found:?}");
    found.iter().filter(|change| change.holds).map(|change| change.kind).collect()
}

fn wave(hz: f32, time_s: f32) -> f32 {
    (std::f32::consts::TAU * hz * time_s).sin()
}

#[test]
fn a_flat_or_noisy_baseline_after_beats_is_asystole() {
    let mut random = fastrand::Rng::with_seed(1);
    for noise_mv in [0.002, 0.02, 0.1, 0.35] {
        assert_eq!(raised(|_, _| noise_mv * (random.f32() - 0.5)), [Condition::Asystole], "{noise_mv} mV");
    }
}

#[test]
fn a_loose_electrode_is_not_asystole() {
    let mut random = fastrand::Rng::with_seed(1);
    // A lead that had noise never repeats one value exactly, even at its baseline.
    for level in [f32::NAN, 5.0, -5.0, 3.0, 0.0] {
        assert_eq!(raised(|_, _| level), [Condition::LeadOff], "at {level}");
    }
    assert_eq!(raised(|_, _| 4.5 + 0.01 * random.f32()), [Condition::LeadOff]);
    assert_eq!(raised(|time_s, _| 2.0 * wave(50.0, time_s)), [Condition::Noise]);
}

#[test]
fn fibrillation_is_not_noise() {
    for size_mv in [0.15, 0.6, 9.0] {
        let waves = |time_s: f32| wave(5.0, time_s + 0.04 * wave(0.7, time_s)) + 0.4 * wave(6.3, time_s);
        assert_eq!(raised(|time_s, _| (size_mv * waves(time_s)).clamp(-5.0, 5.0)), [Condition::Vf], "{size_mv} mV");
    }
}

#[test]
fn only_rates_beyond_the_limits_raise_an_alarm() {
    let cases =
        [(20.0, Some(Condition::Bradycardia)), (50.0, None), (120.0, None), (190.0, Some(Condition::Tachycardia))];
    for (bpm, expected) in cases {
        let samples = crate::ecg(&Patient { bpm, ..Patient::default() }, RATE_HZ, &[1], 40.0).0.remove(0);
        let kinds: Vec<_> = changes(&samples, 100).iter().map(|change| change.kind).collect();
        assert_eq!(kinds, Vec::from_iter(expected), "{bpm} bpm");
    }
}

#[test]
fn dropped_beats_are_a_pause_and_dropped_samples_are_not() {
    let samples = &mut crate::ecg(&Patient { bpm: 60.0, ..Patient::default() }, RATE_HZ, &[1], 40.0);
    let from = ((samples.1[20] - 0.3) * RATE_HZ) as usize;
    let rest = samples.0[0][from];
    samples.0[0][from..from + 500].fill(rest);
    let held = changes(&samples.0[0], 100);
    assert!(held.iter().all(|change| change.kind == Condition::LeadOff), "a dropout gave {held:?}");
    let mut random = fastrand::Rng::with_seed(1);
    samples.0[0][from..from + 500].fill_with(|| rest + 0.02 * (random.f32() - 0.5));
    let found = changes(&samples.0[0], 100);
    assert!(found.iter().any(|change| change.kind == Condition::Pause), "{found:?}");
    assert!(found.iter().all(|change| change.kind != Condition::Asystole), "{found:?}");
}

#[test]
fn only_high_alarms_latch() {
    let mut board = Board::default();
    for (holds, at) in [(true, 1), (false, 2)] {
        for kind in [Condition::Noise, Condition::Pause, Condition::Vf] {
            assert_eq!(board.apply(Change { kind, holds, at }).is_some(), holds);
        }
        assert_eq!((board.alarms()[0].kind, board.is_arrested()), (Condition::Vf, holds));
    }
    assert_eq!(board.alarms().iter().map(|alarm| alarm.ended_at).collect::<Vec<_>>(), [Some(2)]);
    board.acknowledge();
    assert!(board.alarms().is_empty());
}
