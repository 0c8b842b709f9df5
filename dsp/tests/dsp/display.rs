//! Filters, the spectrogram and derived leads.

use isoline_dsp::filter::{Band, Filter, FilterChoice, Notch};
use isoline_dsp::limb::{self, Limb};
use isoline_dsp::spectrum::Spectrogram;
use isoline_dsp::synth::Patient;

use crate::{ecg, largest, sine};

fn filtered(band: Band, notch: Notch, rate_hz: f64, mut samples: Vec<f32>) -> Vec<f32> {
    let mut filter = Filter::new(FilterChoice { band, notch }, rate_hz);
    samples.chunks_mut(37).for_each(|block| filter.process(block));
    samples
}

#[test]
fn corners_and_notches_are_where_they_are_named() {
    let corner = std::f32::consts::FRAC_1_SQRT_2;
    for rate_hz in [500.0, 8000.0] {
        for (band, notch, hz, expected) in [
            (Band::Monitor, Notch::Off, 0.5, corner),
            (Band::Monitor, Notch::Off, 10.0, 1.0),
            (Band::Monitor, Notch::Off, 40.0, corner),
            (Band::Diagnostic, Notch::Off, 0.05, corner),
            (Band::Diagnostic, Notch::Off, 150.0, corner),
            (Band::Off, Notch::Hz50, 50.0, 0.0),
            (Band::Off, Notch::Hz60, 60.0, 0.0),
            (Band::Off, Notch::Hz60, 30.0, 1.0),
        ] {
            let output = filtered(band, notch, rate_hz, sine(hz, rate_hz, 40.0));
            let settled = &output[output.len() / 2..];
            let gain = (2.0 * settled.iter().map(|x| x * x).sum::<f32>() / settled.len() as f32).sqrt();
            assert!((gain - expected).abs() < 0.01, "{band:?} {notch:?} at {hz} of {rate_hz} Hz: {gain}");
        }
    }
}

#[test]
fn corners_beyond_the_sample_rate_are_left_out() {
    let output = filtered(Band::Diagnostic, Notch::Hz60, 100.0, sine(7.0, 100.0, 10.0));
    assert!((largest(&output) - 1.0).abs() < 0.02);
}

#[test]
fn the_diagnostic_filter_passes_the_impulse_test() {
    let mut impulse = vec![0.0; 3000];
    impulse[1000..1100].fill(3.0);
    let after = &filtered(Band::Diagnostic, Notch::Off, 1000.0, impulse)[1120..];
    assert!(largest(after) < 0.1);
    assert!(after.windows(11).all(|span| (span[10] - span[0]).abs() / 0.01 < 0.3));
}

#[test]
fn an_offset_causes_no_swing_at_the_start_or_after_a_gap() {
    let samples = [vec![8e6; 500], vec![f32::NAN; 100], vec![-300.0; 500]].concat();
    for band in Band::ALL {
        let output = filtered(band, Notch::Hz50, 500.0, samples.clone());
        for (output, input) in output.into_iter().zip(&samples) {
            assert!(if input.is_nan() {
                output.is_nan()
            } else {
                output == if band == Band::Off { *input } else { 0.0 }
            });
        }
    }
}

#[test]
fn one_lost_sample_does_not_shift_the_trace() {
    let (mut leads, beats_s) = ecg(&Patient::default(), 500.0, &[1], 5.0);
    let whole = filtered(Band::Diagnostic, Notch::Off, 500.0, leads[0].clone());
    let lost = (beats_s[2] * 500.0) as usize;
    leads[0][lost] = f32::NAN;
    let broken = filtered(Band::Diagnostic, Notch::Off, 500.0, leads.remove(0));
    assert!(whole.iter().zip(broken).skip(lost + 10).all(|(a, b)| (a - b).abs() < 0.005));
}

#[test]
fn names_are_read_back() {
    assert!(Band::ALL.into_iter().all(|band| Band::from_name(band.name()) == Some(band)));
    assert!(Notch::ALL.into_iter().all(|notch| Notch::from_name(notch.name()) == Some(notch)));
    assert_eq!(Notch::from_name("50"), Some(Notch::Hz50));
    for (name, limb) in [("MLII", Limb::II), ("Lead iii", Limb::III), ("ECG I", Limb::I), ("-aVR", Limb::MinusAVR)] {
        assert_eq!(Limb::from_name(name), Some(limb));
    }
    assert_eq!(["V1", "ECG", "", "ECG 1"].map(Limb::from_name), [None; 4]);
}

#[test]
fn any_two_limb_leads_give_the_others() {
    let (i, ii) = (0.3, 1.1);
    let leads = Limb::ALL.into_iter().zip([i, ii, ii - i, -(i + ii) / 2.0, i - ii / 2.0, ii - i / 2.0f32]);
    for (a, a_mv) in leads.clone() {
        for (b, b_mv) in leads.clone().filter(|&(b, _)| b != a) {
            for (target, mv) in leads.clone() {
                let [from_a, from_b] = limb::weights(target, [a, b]).unwrap();
                assert!((from_a * a_mv + from_b * b_mv - mv).abs() < 1e-6);
            }
        }
    }
    assert_eq!(limb::weights(Limb::I, [Limb::AVR, Limb::MinusAVR]), None);
}

#[test]
fn the_spectrogram_shows_a_tone_at_its_power_and_a_gap_as_missing() {
    let mut samples: Vec<f32> = sine(50.0, 360.0, 10.0).iter().map(|x| x + 1000.0).collect();
    samples[1800] = f32::NAN;
    let (mut spectrogram, mut columns) = (Spectrogram::new(360.0), Vec::new());
    samples.chunks(101).for_each(|block| spectrogram.push(block, &mut columns));
    assert_eq!(columns.len(), 81);
    for (number, column) in columns.iter().enumerate() {
        assert_eq!(
            (column.centre, column.power_db.len()),
            (360 + number as u64 * spectrogram.hop(), spectrogram.bins())
        );
        if (1441..=2160).contains(&column.centre) {
            assert!(column.power_db.iter().all(|db| db.is_nan()));
        } else {
            let bin = (50.0 / spectrogram.bin_hz()) as usize;
            let density: f64 =
                column.power_db[bin - 1..=bin + 1].iter().map(|&db| 10f64.powf(f64::from(db) / 10.0)).sum();
            assert!((density * spectrogram.bin_hz() - 0.5).abs() < 0.001);
        }
    }
}
