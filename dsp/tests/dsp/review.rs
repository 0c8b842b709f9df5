//! The zero-phase filter and Welch's spectrum.

use isoline_dsp::filter::{Band, FilterChoice, Notch, zero_phase, zero_phase_margin_s};
use isoline_dsp::spectrum::Welch;
use isoline_dsp::synth::Patient;

use crate::{ecg, largest, sine};

const RATE_HZ: f64 = 500.0;

fn filtered(band: Band, notch: Notch, samples: &[f32]) -> Vec<f32> {
    let mut samples = samples.to_vec();
    zero_phase(FilterChoice { band, notch }, RATE_HZ, &mut samples);
    samples
}

fn distance(one: &[f32], other: &[f32]) -> f32 {
    largest(&one.iter().zip(other).map(|(a, b)| a - b).collect::<Vec<_>>())
}

#[test]
fn corners_are_3_db_down_with_no_delay() {
    for band in [Band::Monitor, Band::Diagnostic] {
        for hz in band.corners_hz().unwrap() {
            let wave = sine(hz.into(), RATE_HZ, 200.0);
            let expected: Vec<_> = wave.iter().map(|value| value * 0.5f32.sqrt()).collect();
            let error = distance(&filtered(band, Notch::Off, &wave)[40_000..60_000], &expected[40_000..]);
            assert!(error < 0.002, "{hz} Hz: {error}");
        }
    }
}

#[test]
fn offset_and_hum_leave_nothing_at_ends_or_gaps() {
    let mut samples: Vec<_> = sine(50.0, RATE_HZ, 20.0)[3..].iter().map(|hum| 300.0 + hum).collect();
    samples[2001..2013].fill(f32::NAN);
    samples[5000..5777].fill(f32::NAN);
    samples[5777..].iter_mut().for_each(|value| *value -= 500.0);
    for band in [Band::Monitor, Band::Diagnostic] {
        let result = filtered(band, Notch::Hz50, &samples);
        assert!(largest(&result) < 0.005, "{band:?}: {}", largest(&result));
        assert!(result.iter().zip(&samples).all(|(after, before)| after.is_nan() == before.is_nan()));
    }
    assert_eq!(filtered(Band::Monitor, Notch::Hz60, &[300.0]), [0.0]);
}

#[test]
fn a_piece_with_its_margins_equals_the_whole() {
    let lead: Vec<_> = ecg(&Patient::default(), RATE_HZ, &[1], 200.0).0[0].iter().map(|mv| mv + 300.0).collect();
    for (band, notch) in [(Band::Monitor, Notch::Off), (Band::Diagnostic, Notch::Hz60), (Band::Off, Notch::Hz50)] {
        let margin = (zero_phase_margin_s(FilterChoice { band, notch }) * RATE_HZ) as usize;
        let piece = filtered(band, notch, &lead[50_000 - margin..51_000 + margin]);
        let error = distance(&filtered(band, notch, &lead)[50_000..51_000], &piece[margin..]);
        assert!(error < 1e-4, "{band:?}: {error}");
    }
}

#[test]
fn a_spectrum_holds_a_sines_power_at_its_frequency() {
    for seconds in [2.0, 30.0] {
        let mut welch = Welch::new(RATE_HZ);
        assert!(welch.power_db()[0].is_nan());
        sine(50.0, RATE_HZ, seconds).chunks(77).for_each(|block| welch.push(block));
        welch.push(&[f32::NAN, 9.0]);
        let power: Vec<_> = welch.power_db().iter().map(|&db| 10f64.powf(f64::from(db) / 10.0)).collect();
        let peak = (0..power.len()).max_by(|&a, &b| power[a].total_cmp(&power[b])).unwrap();
        assert_eq!(peak as f64 * welch.bin_hz(), 50.0);
        assert!((power.iter().sum::<f64>() * welch.bin_hz() - 0.5).abs() < 0.001);
    }
}
