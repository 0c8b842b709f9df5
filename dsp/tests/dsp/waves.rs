//! Wave marks and median beats, on synthetic beats whose places are known.

use isoline_dsp::analyser::{Analyser, BEAT_REACH_S, News};
use isoline_dsp::excerpt::{Excerpt, LeadFacts, Timing};
use isoline_dsp::median::{Measurements, MedianBeat};
use isoline_dsp::synth::{LEAD_NAMES, Patient, Wave};
use isoline_dsp::waves::delineate;
use isoline_signal::Waves;

use crate::{ecg, sine};

#[derive(Clone)]
struct Strip {
    rate_hz: f64,
    leads: Vec<Vec<f32>>,
    facts: Vec<LeadFacts>,
    beats_s: Vec<f64>,
}

impl Strip {
    fn new(patient: &Patient, rate_hz: f64, leads: &[usize]) -> Self {
        let (samples, beats_s) = ecg(patient, rate_hz, leads, 12.0);
        let facts = |&lead: &usize| LeadFacts { name: LEAD_NAMES[lead].into(), calibrated: true, rails: None };
        Self { rate_hz, leads: samples, facts: leads.iter().map(facts).collect(), beats_s }
    }

    fn usual(leads: &[usize]) -> Self {
        Self::new(&Patient::default(), 500.0, leads)
    }

    /// `change` takes the time and the sample.
    fn changed(&self, mut change: impl FnMut(f64, f32) -> f32) -> Self {
        let mut changed = self.clone();
        for lead in &mut changed.leads {
            lead.iter_mut().enumerate().for_each(|(i, value)| *value = change(i as f64 / self.rate_hz, *value));
        }
        changed
    }

    /// The time from the nearest R peak.
    fn phase_s(&self, time_s: f64) -> f64 {
        self.beats_s.iter().map(|beat_s| time_s - beat_s).min_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap()
    }

    fn cuts(&self) -> Vec<(Excerpt<'_>, Timing)> {
        let reach = (BEAT_REACH_S * self.rate_hz).round() as usize;
        let inner = self.beats_s.windows(3).filter(|beats_s| (1.1..10.9).contains(&beats_s[1]));
        let cut = |beats_s: &[f64]| {
            let position = beats_s[1] * self.rate_hz;
            let first = position.round() as usize - reach;
            let leads = self.leads.iter().map(|lead| &lead[first..=first + 2 * reach]).collect();
            let (rr_before_s, rr_after_s) = (Some(beats_s[1] - beats_s[0]), Some(beats_s[2] - beats_s[1]));
            let around = Excerpt { rate_hz: self.rate_hz, first: first as i64, leads };
            (around, Timing { position, rr_before_s, rr_after_s })
        };
        inner.map(cut).collect()
    }

    /// In milliseconds from each R peak.
    fn marks(&self) -> Vec<Waves> {
        let ms = |beat: &Timing, mark: f64| 1000.0 * (mark - beat.position) / self.rate_hz;
        self.cuts().iter().map(|(around, beat)| delineate(around, *beat).map(|mark| ms(beat, mark))).collect()
    }

    fn measured(&self) -> Measurements {
        MedianBeat::of(&self.cuts(), &self.facts).unwrap().measurements
    }

    fn analysed(&self) -> News {
        let (main, mut news) = ((0..self.leads.len()).collect(), News::default());
        let mut analyser = Analyser::new(self.rate_hz, self.facts.clone(), main);
        analyser.push(&self.leads.iter().map(Vec::as_slice).collect::<Vec<_>>(), &mut news);
        analyser.finish(&mut news);
        news
    }
}

#[track_caller]
fn assert_near(value: Option<impl Into<f64>>, expected: f64, tolerance: f64) {
    let value = value.expect("a value").into();
    assert!((value - expected).abs() <= tolerance, "{value} is not {expected} ± {tolerance}");
}

#[track_caller]
fn assert_same_marks(one: &Strip, other: &Strip, tolerance_ms: f64) {
    for (one, other) in one.marks().iter().zip(other.marks()) {
        one.marks().into_iter().zip(other.marks()).for_each(|(a, b)| assert_near(b, a.unwrap(), tolerance_ms));
    }
}

#[test]
fn the_default_patient_measures_as_set() {
    for leads in [&[1][..], &[0], &[1, 0], &[1, 0, 7, 10]] {
        let it = Strip::usual(leads).measured();
        assert_near(it.pr_ms, 160.0, 12.0);
        assert_near(it.p_ms, 90.0, 20.0);
        assert_near(it.qrs_ms, 90.0, 19.0);
        assert_near(it.qtc_bazett_ms, 410.0, 20.0);
        assert_near(it.rr_ms, 833.0, 10.0);
        assert_near(it.qtc_fridericia_ms, it.qt_ms.unwrap() / (it.rr_ms.unwrap() / 1000.0).cbrt(), 1e-6);
    }
    let it = Strip::usual(&[1]).measured().leads[0];
    for (value, expected) in [(it.p_mv, 0.25), (it.r_mv, 1.6), (it.s_mv, -0.25), (it.t_mv, 0.35), (it.q_mv, -0.02)] {
        assert_near(value, expected, 0.04);
    }
}

#[test]
fn pr_follows_the_patient() {
    for pr_ms in [120.0, 200.0, 300.0] {
        let patient = Patient { pr_s: pr_ms / 1000.0, bpm: 60.0, ..Patient::default() };
        assert_near(Strip::new(&patient, 250.0, &[1]).measured().pr_ms, pr_ms, 15.0);
    }
}

#[test]
fn scale_offset_and_polarity_change_no_mark() {
    let strip = Strip::usual(&[1, 6]);
    for (gain, offset) in [(-1.0, 0.0), (0.001, 0.0), (1000.0, 32_000.0), (1.0, -300.0)] {
        assert_same_marks(&strip, &strip.changed(|_, value| gain * value + offset), 0.5);
    }
}

#[test]
fn the_sample_rate_barely_matters() {
    let at = |rate_hz| Strip::new(&Patient { noise_mv: 0.0, ..Patient::default() }, rate_hz, &[1]);
    let (usual, expected) = (at(500.0), at(500.0).measured());
    for rate_hz in [125.0, 360.0, 1000.0, 8000.0, 100_000.0] {
        let strip = at(rate_hz);
        assert_same_marks(&usual, &strip, 8.0);
        assert_near(strip.measured().qt_ms, expected.qt_ms.unwrap(), 8.0);
    }
    assert_near(at(40.0).measured().rr_ms, 833.0, 10.0);
}

#[test]
fn marks_are_in_order_from_30_to_300_bpm() {
    for bpm in (30..=300).step_by(15) {
        let strip = Strip::new(&Patient { bpm: bpm.into(), ..Patient::default() }, 250.0, &[1]);
        let beats = strip.analysed().described;
        assert!(beats.iter().flat_map(|beat| beat.waves.marks()).flatten().is_sorted(), "{bpm} bpm");
        for beat in &beats[1..beats.len() - 1] {
            assert!((beat.waves.qrs_on.unwrap()..beat.waves.qrs_off.unwrap()).contains(&beat.beat.position));
            assert!(bpm > 120 || beat.waves.marks().iter().all(Option::is_some), "{bpm} bpm: {beat:?}");
        }
        if let Some(qtc_ms) = strip.measured().qtc_bazett_ms.filter(|_| bpm >= 45) {
            assert!((qtc_ms - 410.0).abs() < 45.0, "QTc is {qtc_ms} at {bpm} bpm");
        }
    }
}

#[test]
fn no_p_is_marked_where_there_is_none() {
    let patient = Patient { p: Wave { amplitude_mv: 0.0, duration_s: 0.09 }, ..Patient::default() };
    let strip = Strip::new(&patient, 250.0, &[1]);
    assert!(strip.marks().iter().all(|waves| waves.p_peak.is_none() && waves.t_off.is_some()));
    let it = strip.measured();
    assert_eq!((it.pr_ms, it.p_ms, it.leads[0].p_mv), (None, None, None));
}

#[test]
fn a_flat_or_missing_lead_is_passed_over() {
    let good = Strip::usual(&[1]);
    for level in [0.0, 512.0, f32::NAN, f32::INFINITY] {
        let dead = good.changed(|_, _| level);
        assert!(dead.marks().iter().all(|waves| *waves == Waves::default()));
        assert_eq!(MedianBeat::of(&dead.cuts(), &dead.facts), None);
        let both = Strip { leads: [dead.leads, good.leads.clone()].concat(), ..Strip::usual(&[0, 1]) };
        assert_eq!(both.marks(), good.marks());
        assert_eq!(both.measured().axis_deg, None);
    }
}

#[test]
fn a_missing_sample_costs_only_its_wave() {
    let strip = Strip::usual(&[1]);
    let holed =
        strip.changed(|time_s, value| if (time_s - strip.beats_s[5] - 0.25).abs() < 0.002 { f32::NAN } else { value });
    let changed: Vec<_> = strip.marks().into_iter().zip(holed.marks()).filter(|(a, b)| a != b).collect();
    assert_eq!(changed.len(), 1);
    assert_eq!(changed[0].1, Waves { t_on: None, t_peak: None, t_off: None, ..changed[0].0 });
    assert_near(holed.measured().qt_ms, strip.measured().qt_ms.unwrap(), 2.0);
}

#[test]
fn beats_at_the_ends_have_no_marks_outside() {
    let mut strip = Strip::usual(&[1]);
    let sample = |beat: usize| (strip.beats_s[beat] * strip.rate_hz) as usize;
    strip.leads[0] = strip.leads[0][sample(0) - 20..sample(10) + 20].to_vec();
    let marks: Vec<_> = strip.analysed().described.iter().flat_map(|beat| beat.waves.marks()).flatten().collect();
    assert!(marks.len() >= 9 * 8 && marks.iter().all(|mark| (0.0..strip.leads[0].len() as f64).contains(mark)));
}

#[test]
fn two_beats_make_no_median() {
    let strip = Strip::usual(&[1]);
    (0..3).for_each(|count| assert_eq!(MedianBeat::of(&strip.cuts()[..count], &strip.facts), None));
}

#[test]
fn the_median_sheds_wander_hum_and_misplaced_beats() {
    let clean = Strip::usual(&[1]);
    let (expected, wander, hum) = (clean.measured(), sine(0.15, 500.0, 12.0), sine(50.0, 500.0, 12.0));
    let mut rough = clean.changed(|time_s, value| {
        let sample = (time_s * 500.0).round() as usize;
        value + 0.5 * wander[sample] + 0.05 * hum[sample] + 0.3 * time_s as f32
    });
    rough.beats_s.iter_mut().step_by(3).for_each(|beat_s| *beat_s += 0.03);
    let it = rough.measured();
    assert_near(it.qrs_ms, expected.qrs_ms.unwrap(), 10.0);
    assert_near(it.qt_ms, expected.qt_ms.unwrap(), 12.0);
    assert_near(it.leads[0].r_mv, expected.leads[0].r_mv.unwrap().into(), 0.05);
    assert_near(it.leads[0].st_mv, expected.leads[0].st_mv.unwrap().into(), 0.025);
}

#[test]
fn st_follows_a_shifted_segment() {
    let strip = Strip::usual(&[1]);
    let usual = f64::from(strip.measured().leads[0].st_mv.unwrap());
    for shift_mv in [-0.2, 0.1, 0.3] {
        let share = |phase_s: f64| ((phase_s - 0.01) / 0.03).min((0.32 - phase_s) / 0.1).clamp(0.0, 1.0);
        let shifted = strip.changed(|time_s, value| value + (shift_mv * share(strip.phase_s(time_s))) as f32);
        assert_near(shifted.measured().leads[0].st_mv, usual + shift_mv, 0.025);
    }
}

#[test]
fn any_two_limb_leads_give_the_same_vector() {
    // The R wave points 9.6° short of lead II, and is 1.62 mV long.
    for pair in (0..6).flat_map(|a| (0..a).map(move |b| [a, b])) {
        let it = Strip::usual(&pair).measured();
        assert_near(it.axis_deg, 50.4, 4.0);
        assert_near(it.vector_mv, 1.62, 0.08);
    }
    assert_near(Strip::usual(&[0, 1]).changed(|_, value| -value).measured().axis_deg, -129.6, 4.0);
    assert_eq!(Strip::usual(&[1, 6]).measured().axis_deg, None);
}

#[test]
fn a_third_limb_lead_corrects_unequal_gains() {
    let mut strip = Strip::usual(&[1, 0, 2]);
    strip.leads[1].iter_mut().for_each(|value| *value *= 2.0);
    assert_near(strip.measured().axis_deg, 50.4, 4.0);
}

#[test]
fn uncalibrated_leads_have_intervals_but_no_millivolts() {
    let mut strip = Strip::usual(&[0, 1]);
    strip.facts.iter_mut().for_each(|facts| facts.calibrated = false);
    let it = strip.measured();
    assert!(it.qt_ms.is_some() && it.axis_deg.is_some());
    assert_eq!((it.vector_mv, it.leads), (None, vec![Default::default(); 2]));
}

#[test]
fn any_samples_give_ordered_marks_and_finite_figures() {
    let mut random = fastrand::Rng::with_seed(6);
    for _ in 0..60 {
        let patient = Patient { bpm: 15.0 + 285.0 * random.f64(), ..Patient::default() };
        let (noise, holes) = (10f32.powi(random.i32(-3..3)), 0.02 * random.f32().powi(4));
        let odd = [f32::NAN, f32::INFINITY, f32::MAX, -1e30][random.usize(..4)];
        let strip = Strip::new(&patient, 40.0 + 600.0 * random.f64(), &[0, 1, 2]);
        let strip = strip.changed(|_, value| if random.f32() < holes { odd } else { value + noise * random.f32() });
        assert!(strip.marks().iter().all(|waves| waves.marks().iter().flatten().is_sorted()));
        let text = format!("{:?}", MedianBeat::of(&strip.cuts(), &strip.facts).map(|median| median.measurements));
        assert!(!text.contains("NaN") && !text.contains("inf"), "{text}");
    }
}
