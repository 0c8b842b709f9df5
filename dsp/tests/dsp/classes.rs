//! Classes and groups of drawn beats, whose times are given.

use std::collections::BTreeSet;

use isoline_dsp::classes::{Classifier, MAX_GROUPS};
use isoline_dsp::excerpt::{Excerpt, Timing};

/// Bell curves: time from the peak in seconds, width in seconds, height.
type Bells = [(f64, f64, f64)];

const NARROW: &Bells = &[(-0.025, 0.01, -0.1), (0.0, 0.014, 1.2), (0.028, 0.012, -0.25), (0.26, 0.06, 0.3)];
const BLOCKED: &Bells = &[(-0.02, 0.024, 0.8), (0.025, 0.026, 0.85), (0.29, 0.07, -0.3)];
const WIDE: &Bells = &[(0.0, 0.04, -1.6), (0.07, 0.03, 0.2), (0.27, 0.08, 0.6)];
const OTHER_WIDE: &Bells = &[(-0.03, 0.035, 1.5), (0.04, 0.035, -0.9), (0.28, 0.08, -0.5)];

#[derive(Clone)]
struct Strip {
    rate_hz: f64,
    leads: Vec<Vec<f32>>,
    beats_s: Vec<f64>,
}

/// `N` is on time, `S` and `V` are early, `W` is a second kind of `V`, and `f` is a beat of atrial fibrillation.
fn draw(letters: &str, usual: &Bells, rate_hz: f64) -> Strip {
    let (mut random, mut time_s, mut last) = (fastrand::Rng::with_seed(1), 0.5, 'N');
    let (mut samples, mut beats_s) = (vec![0.0; ((1.3 * letters.len() as f64 + 3.0) * rate_hz) as usize], Vec::new());
    for letter in letters.chars() {
        let (interval_s, p_height, bells) = match (letter, last) {
            ('S', _) => (0.5, -0.08, usual),
            ('V', _) => (0.52, 0.0, WIDE),
            ('W', _) => (0.52, 0.0, OTHER_WIDE),
            ('f', _) => (0.45 + 0.55 * random.f64(), 0.0, usual),
            (_, 'V' | 'W') => (1.16, 0.15, usual),
            (_, 'S') => (0.95, 0.15, usual),
            _ => (0.84, 0.15, usual),
        };
        (time_s, last) = (time_s + interval_s + 0.02 * random.f64(), letter);
        beats_s.push(time_s);
        let at = |offset_s: f64| ((time_s + offset_s) * rate_hz) as usize;
        for (index, sample) in samples.iter_mut().enumerate().take(at(0.6)).skip(at(-0.4)) {
            let bell = |&(at_s, width_s, height): &(f64, f64, f64)| {
                height * (-((index as f64 / rate_hz - time_s - at_s) / width_s).powi(2)).exp()
            };
            *sample += (bell(&(-0.17, 0.03, p_height)) + bells.iter().map(bell).sum::<f64>()) as f32;
        }
    }
    samples.iter_mut().for_each(|sample| *sample += 0.04 * random.f32());
    Strip { rate_hz, leads: vec![samples], beats_s }
}

impl Strip {
    fn classify(&self) -> (String, Vec<Option<u16>>) {
        let mut classifier = Classifier::new(self.rate_hz, self.leads.len());
        let around = Excerpt { rate_hz: self.rate_hz, first: 0, leads: self.leads.iter().map(Vec::as_slice).collect() };
        let interval_s = |to: usize| Some(self.beats_s.get(to)? - self.beats_s[to.checked_sub(1)?]);
        let classify = |(index, time_s): (usize, &f64)| {
            let (rr_before_s, rr_after_s) = (interval_s(index), interval_s(index + 1));
            let (class, group) =
                classifier.classify(&around, Timing { position: time_s * self.rate_hz, rr_before_s, rr_after_s });
            (class.letter(), group)
        };
        self.beats_s.iter().enumerate().map(classify).unzip()
    }

    fn changed(mut self, change: impl FnMut(&mut f32)) -> Self {
        self.leads[0].iter_mut().for_each(change);
        self
    }
}

const MIXED: &str = "NNNNNNVNNNNNSNNNNNVVNNNNVNNNNNSNNN";

#[test]
fn short_records_bigeminy_and_runs_are_classed_from_the_first_beat() {
    for letters in [MIXED, "N", "NN", "NNVNNNNNSNN", "NVNVNVNVNVNV", "NNNNNNNNVVVVVVNNN", "NNNNNNNNNNSSSSSSNNN"] {
        assert_eq!(draw(letters, NARROW, 360.0).classify().0, letters);
    }
}

/// With nothing to compare it to, that beat itself may pass for a bundle branch block.
#[test]
fn a_ventricular_first_beat_is_not_kept_as_the_normal_one() {
    assert_eq!(&draw("VNNNNVNN", NARROW, 360.0).classify().0[1..], "NNNNVNN");
}

#[test]
fn a_bundle_branch_block_is_normal() {
    assert_eq!(draw(MIXED, BLOCKED, 360.0).classify().0, MIXED);
}

#[test]
fn the_early_beats_of_fibrillation_are_normal() {
    let classes = draw(&"f".repeat(200), NARROW, 250.0).classify().0;
    assert!(classes.matches('N').count() >= 190, "{classes}");
}

#[test]
fn rate_scale_offset_and_polarity_do_not_matter() {
    let strip = draw(MIXED, NARROW, 360.0);
    for (scale, offset) in [(-1.0, 0.0), (0.001, 0.0), (1000.0, 32768.0)] {
        assert_eq!(strip.clone().changed(|sample| *sample = *sample * scale + offset).classify(), strip.classify());
    }
    for rate_hz in [125.0, 250.0, 1000.0, 8000.0] {
        assert_eq!(draw(MIXED, NARROW, rate_hz).classify(), strip.classify(), "at {rate_hz} Hz");
    }
    for rate_hz in [40.0, 100_000.0] {
        assert_eq!(draw("NNNVN", NARROW, rate_hz).classify().0.find('V'), Some(3), "at {rate_hz} Hz");
    }
}

#[test]
fn each_shape_keeps_its_own_group() {
    let letters = (MIXED.to_owned() + "WNN").repeat(5);
    let expected: Vec<_> =
        letters.chars().map(|letter| Some("VW".find(letter).map_or(0, |at| at as u16 + 1))).collect();
    assert_eq!(draw(&letters, NARROW, 360.0).classify().1, expected);
}

#[test]
fn a_missing_sample_changes_nothing_and_a_missing_beat_is_unknown() {
    let mut strip = draw(MIXED, NARROW, 360.0);
    let peak = (strip.beats_s[3] * 360.0) as usize;
    strip.leads[0][peak] = f32::NAN;
    assert_eq!(strip.classify().0, MIXED);
    strip.leads[0][peak..peak + 100].fill(f32::NAN);
    let (classes, groups) = strip.classify();
    assert_eq!((classes, groups[3]), (MIXED.replacen("NNNN", "NNNQ", 1), None));
}

#[test]
fn a_dead_or_noisy_lead_is_outvoted() {
    let (good, mut random) = (draw(MIXED, NARROW, 360.0), fastrand::Rng::with_seed(2));
    for level in [0.0, f32::NAN, f32::INFINITY, 1e30, 5.0] {
        let mut strip = good.clone().changed(|sample| *sample = level * random.f32());
        if level != 5.0 {
            assert_eq!(strip.classify().0, "Q".repeat(MIXED.len()), "{level}");
        }
        strip.leads.push(good.leads[0].clone());
        assert_eq!(strip.classify().0, MIXED, "{level}");
    }
}

#[test]
fn noise_does_not_use_up_the_groups() {
    let (mut strip, mut random) =
        (draw(&("N".repeat(2000) + "NNNNNNNVNNNVNNNVNNNVNNNVN"), NARROW, 125.0), fastrand::Rng::with_seed(3));
    let noisy = (strip.beats_s[20] * 125.0) as usize..(strip.beats_s[1950] * 125.0) as usize;
    strip.leads[0][noisy].fill_with(|| random.f32());
    let groups = strip.classify().1;
    assert!(groups.iter().collect::<BTreeSet<_>>().len() < usize::from(MAX_GROUPS) / 2);
    let [.., ventricular, normal] = groups[..] else { unreachable!() };
    assert!(normal == Some(0) && ventricular > Some(0), "{normal:?} {ventricular:?}");
}
