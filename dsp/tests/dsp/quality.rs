use isoline_dsp::analyser::{Analyser, News};
use isoline_dsp::excerpt::LeadFacts;
use isoline_dsp::synth::Patient;
use isoline_signal::Quality::{self, Clipped, Good, Noisy, Off};

use crate::{ecg, sine};

const RATE_HZ: f64 = 500.0;
const SECOND: usize = RATE_HZ as usize;

/// The grades of the last lead.
fn grade_leads(leads: &[&[f32]], rate_hz: f64, facts: &LeadFacts) -> Vec<Quality> {
    let mut analyser = Analyser::new(rate_hz, vec![facts.clone(); leads.len()], (0..leads.len()).collect());
    let mut news = News::default();
    analyser.push(leads, &mut news);
    analyser.finish(&mut news);
    news.seconds.iter().map(|second| second.leads[leads.len() - 1]).collect()
}

fn grade(lead: &[f32]) -> Vec<Quality> {
    grade_leads(&[lead], RATE_HZ, &LeadFacts::default())
}

fn lead_ii(seconds: f64) -> Vec<f32> {
    ecg(&Patient::default(), RATE_HZ, &[1], seconds).0.remove(0)
}

fn noise(len: usize, deviation: f32) -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(1);
    (0..len).map(|_| 2.0 * deviation * (random.f32() + random.f32() + random.f32() - 1.5)).collect()
}

fn add(lead: &mut [f32], other: &[f32]) {
    lead.iter_mut().zip(other).for_each(|(sample, other)| *sample += other);
}

#[track_caller]
fn assert_all(grades: &[Quality], expected: Quality, case: impl std::fmt::Debug) {
    assert!(!grades.is_empty() && grades.iter().all(|grade| *grade == expected), "{case:?}: {grades:?}");
}

#[test]
fn a_clean_signal_is_good_at_any_heart_rate_even_with_no_noise() {
    for bpm in [15.0, 30.0, 72.0, 180.0, 240.0, 300.0] {
        for noise_mv in [0.0, 0.01] {
            let (leads, _) = ecg(&Patient { bpm, noise_mv, ..Patient::default() }, RATE_HZ, &[1], 20.0);
            let facts = LeadFacts { calibrated: true, ..LeadFacts::default() };
            assert_all(&grade_leads(&[&leads[0]], RATE_HZ, &facts), Good, (bpm, noise_mv));
        }
    }
}

#[test]
fn every_lead_is_good_at_any_sample_rate_scale_offset_and_polarity() {
    for (lead, samples) in ecg(&Patient::default(), RATE_HZ, &Vec::from_iter(0..12), 10.0).0.iter().enumerate() {
        assert_all(&grade(samples), Good, lead);
    }
    for rate_hz in [100.0, 125.0, 360.0, 977.3, 8000.0, 100_000.0] {
        let (leads, _) = ecg(&Patient::default(), rate_hz, &[1], 6.0);
        assert_all(&grade_leads(&[&leads[0]], rate_hz, &LeadFacts::default()), Good, rate_hz);
    }
    for (gain, offset) in [(-1.0, 0.0), (0.001, 0.0), (1000.0, 0.0), (1.0, 300.0), (-2000.0, 8e6)] {
        assert_all(&grade(&Vec::from_iter(lead_ii(10.0).iter().map(|mv| mv * gain + offset))), Good, gain);
    }
}

#[test]
fn a_burst_of_noise_is_noisy_and_its_neighbourhood_is_not() {
    let mut lead = lead_ii(30.0);
    add(&mut lead[10 * SECOND..], &noise(10 * SECOND, 0.6));
    let grades = grade(&lead);
    assert_all(&grades[10..20], Noisy, "burst");
    assert_all(&[&grades[..9], &grades[21..]].concat(), Good, "around");
}

#[test]
fn mild_hum_hiss_and_wander_are_good() {
    for (hz, size) in [(50.0, 0.2), (60.0, 0.2), (0.3, 0.5)] {
        let mut lead = lead_ii(15.0);
        add(&mut lead, &Vec::from_iter(sine(hz, RATE_HZ, 15.0).iter().map(|x| x * size)));
        add(&mut lead, &noise(15 * SECOND, 0.03));
        assert_all(&grade(&lead), Good, hz);
    }
}

#[test]
fn hum_or_noise_with_no_ecg_is_noisy_alone_and_beside_a_good_lead() {
    let good = lead_ii(120.0);
    for (case, lead) in
        [sine(50.0, RATE_HZ, 120.0), sine(60.0, RATE_HZ, 120.0), noise(good.len(), 0.1)].iter().enumerate()
    {
        for calibrated in [false, true] {
            let facts = LeadFacts { calibrated, ..LeadFacts::default() };
            assert_all(&grade_leads(&[lead], RATE_HZ, &facts), Noisy, case);
            assert_all(&grade_leads(&[&good, lead], RATE_HZ, &facts), Noisy, case);
        }
    }
}

#[test]
fn asystole_is_good_at_any_scale() {
    let (mut leads, beats_s) = ecg(&Patient::default(), RATE_HZ, &[1], 40.0);
    leads[0][((beats_s[12] + 0.55) * RATE_HZ) as usize..].fill(0.0);
    add(&mut leads[0], &noise(40 * SECOND, 0.015));
    for gain in [1.0, 400.0] {
        assert_all(&grade(&Vec::from_iter(leads[0].iter().map(|mv| mv * gain))), Good, gain);
    }
    let facts = LeadFacts { calibrated: true, ..LeadFacts::default() };
    assert_all(&grade_leads(&[&noise(10 * SECOND, 0.01)], RATE_HZ, &facts), Good, "from the start");
}

#[test]
fn missing_and_flat_stretches_are_off_and_one_missing_sample_is_not() {
    for filler in [f32::NAN, f32::INFINITY, 0.5] {
        let mut lead = lead_ii(50.0);
        lead[10 * SECOND..40 * SECOND].fill(filler);
        lead[5 * SECOND + 100] = f32::NAN;
        let grades = grade(&lead);
        assert_all(&grades[10..40], Off, filler);
        assert_all(&[&grades[..9], &grades[41..]].concat(), Good, filler);
    }
    assert_all(&grade(&[0.0; 2 * SECOND]), Off, "flat");
}

#[test]
fn saturation_is_clipped_a_stuck_lead_is_off_and_a_cut_r_tip_is_good() {
    let mut lead = lead_ii(30.0);
    lead[10 * SECOND + 100..][..150].fill(5.0);
    lead[20 * SECOND..22 * SECOND].fill(5.0);
    lead.iter_mut().for_each(|mv| *mv = mv.min(1.0));
    for rails in [Some([-1.0, 1.0]), None] {
        let grades = grade_leads(&[&lead], RATE_HZ, &LeadFacts { rails, calibrated: true, ..LeadFacts::default() });
        assert_eq!((grades[10], &grades[20..22]), (Clipped, &[Off; 2][..]), "{rails:?}");
        assert_all(&[&grades[..9], &grades[12..19], &grades[23..]].concat(), Good, rails);
    }
}

#[test]
fn any_input_gets_a_grade_for_each_second() {
    let mut random = fastrand::Rng::with_seed(2);
    for rate_hz in [40.0, 41.7, 125.0, 1000.0] {
        for _ in 0..10 {
            let mut lead = ecg(&Patient::default(), rate_hz, &[1], 8.2).0.remove(0);
            for _ in 0..random.usize(..20) {
                let value = random.choice([f32::NAN, f32::MAX, f32::NEG_INFINITY, 1e14, 0.0, 1e-40]).unwrap();
                let (start, len) = (random.usize(..lead.len()), random.usize(..rate_hz as usize));
                lead.iter_mut().skip(start).take(len).for_each(|sample| *sample = value);
            }
            assert_eq!(grade_leads(&[&lead], rate_hz, &LeadFacts::default()).len(), 8);
        }
    }
}
