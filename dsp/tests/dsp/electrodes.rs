//! Faults of the electrodes, at the sample rates of Arduino sketches. At some of them the hum folds onto the heart's band.

use std::f64::consts::TAU;
use std::ops::Range;

use isoline_analysis::{Analyser, Findings, News, Timeline};
use isoline_dsp::excerpt::LeadFacts;
use isoline_dsp::synth::Patient;
use isoline_signal::{Condition, SampleIndex};

const FAULT_S: Range<f64> = 20.0..45.0;
const MIDDLE: f64 = 512.0;

fn rates_hz() -> impl Iterator<Item = f64> {
    (90..=500).step_by(41).chain([100, 120, 178, 236, 245, 250]).map(f64::from)
}

/// What a 10-bit board gives. `spoil` takes the time, the heart's value and some noise, in counts.
fn analysed(rate_hz: f64, mut spoil: impl FnMut(f64, f64, f64) -> f64) -> Findings {
    let mut random = fastrand::Rng::with_seed(1);
    let heart = crate::ecg(&Patient::default(), rate_hz, &[1], 60.0).0.remove(0);
    let count = |(index, mv): (usize, f32)| {
        let value = spoil(index as f64 / rate_hz, MIDDLE + 200.0 * f64::from(mv), 5.0 * (random.f64() - 0.5));
        value.round().clamp(0.0, 1023.0) as f32
    };
    let counts: Vec<_> = heart.into_iter().enumerate().map(count).collect();
    let (mut analyser, mut news) = (Analyser::new(rate_hz, vec![LeadFacts::default()], vec![0]), News::default());
    analyser.push(&[&counts], &mut news);
    analyser.finish(&mut news);
    let mut timeline = Timeline::new(rate_hz);
    timeline.take(&news);
    timeline.into_findings(SampleIndex(counts.len() as u64))
}

/// The fault holds no beats and raises this alarm alone, and the beats are back within 5 s of its end.
fn assert_fault(findings: &Findings, alarm: Condition, case: &str) {
    let case = format!("{case} at {} Hz", findings.rate_hz);
    let beats_in = |from_s: f64, to_s: f64| {
        findings.beats.iter().filter(|beat| (from_s..to_s).contains(&(beat.position / findings.rate_hz))).count()
    };
    assert_eq!(Vec::from_iter(findings.alarms.iter().map(|alarm| alarm.kind)), [alarm], "{case}");
    assert_eq!(beats_in(FAULT_S.start + 0.5, FAULT_S.end - 0.5), 0, "{case}");
    assert!(beats_in(0.0, FAULT_S.start) >= 22 && beats_in(FAULT_S.end, FAULT_S.end + 5.0) > 0, "{case}");
}

#[test]
fn an_electrode_in_the_air_is_noise() {
    for (rate_hz, mains_hz) in rates_hz().flat_map(|rate_hz| [(rate_hz, 50.03), (rate_hz, 59.96)]) {
        for size in [400.0, 2000.0] {
            let findings = analysed(rate_hz, |time_s, heart, noise| {
                if FAULT_S.contains(&time_s) { MIDDLE + noise + size * (TAU * mains_hz * time_s).sin() } else { heart }
            });
            assert_fault(&findings, Condition::Noise, &format!("{size} counts of {mains_hz} Hz"));
        }
    }
}

#[test]
fn an_amplifier_at_its_limit_and_a_held_value_are_a_lead_off() {
    for rate_hz in rates_hz() {
        for (level, noise_share) in [(860.0, 0.6), (150.0, 0.6), (MIDDLE, 0.0), (0.0, 0.0)] {
            let findings =
                analysed(
                    rate_hz,
                    |time_s, heart, noise| {
                        if FAULT_S.contains(&time_s) { level + noise_share * noise } else { heart + noise }
                    },
                );
            assert_fault(&findings, Condition::LeadOff, &format!("a level of {level}"));
        }
    }
}

#[test]
fn hum_does_not_hide_asystole() {
    for (rate_hz, mains_hz) in rates_hz().flat_map(|rate_hz| [(rate_hz, 50.03), (rate_hz, 59.96)]) {
        let findings = analysed(rate_hz, |time_s, heart, noise| {
            let body = if FAULT_S.contains(&time_s) { MIDDLE } else { heart };
            body + noise + 80.0 * (TAU * mains_hz * time_s).sin()
        });
        assert_fault(&findings, Condition::Asystole, &format!("{mains_hz} Hz"));
    }
}

#[test]
fn an_amplifier_that_recovers_from_overload_is_no_asystole() {
    let findings = analysed(250.0, |time_s, heart, noise| match time_s - FAULT_S.start {
        since_s @ 0.0..6.0 => MIDDLE + 450.0 * (-since_s / 2.0).exp() + 0.3 * noise,
        _ => heart + noise,
    });
    assert!(findings.episodes.iter().all(|episode| episode.kind != Condition::Asystole), "{:?}", findings.episodes);
    assert!(findings.alarms.iter().all(|alarm| alarm.kind != Condition::Asystole), "{:?}", findings.alarms);
}
