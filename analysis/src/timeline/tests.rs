//! Rhythms that follow from the classes of written-out beats.

use isoline_signal::{Beat, BeatClass, Condition, SampleIndex};

use super::Timeline;
use crate::Findings;

/// Each part is a pattern of classes, how often it repeats, and the interval before each beat in ms.
fn findings(parts: &[(&str, usize, f64)]) -> Findings {
    let (mut beats, mut position) = (Vec::new(), 0.0);
    for (letters, count, rr_ms) in parts {
        for class in letters.repeat(*count).chars().filter_map(BeatClass::from_letter) {
            position += rr_ms;
            beats.push(Beat { position, class, after_gap: beats.is_empty() });
        }
    }
    let mut timeline = Timeline::new(1000.0).with_leads(["II".into()]);
    timeline.add_beats(&beats);
    timeline.into_findings(SampleIndex(position as u64 + 1))
}

fn rhythm(parts: &[(&str, usize, f64)]) -> &'static str {
    let findings = findings(parts);
    findings.summary(0..findings.len).rhythm.name()
}

#[test]
fn a_sustained_run_is_svt_unless_the_rate_glides_into_it() {
    assert_eq!(rhythm(&[("N", 20, 800.0), ("S", 200, 350.0), ("N", 20, 800.0)]), "svt");
    assert_eq!(rhythm(&[("N", 20, 420.0), ("S", 200, 400.0), ("N", 20, 420.0)]), "sinus");
}

#[test]
fn too_few_beats_or_only_ventricular_ones_are_not_sinus_rhythm() {
    assert_eq!(rhythm(&[("N", 3, 800.0)]), "unknown");
    assert_eq!(rhythm(&[("V", 40, 1000.0)]), "unknown");
}

#[test]
fn trigeminy_takes_three_cycles() {
    assert_eq!(findings(&[("N", 9, 800.0), ("NNV", 2, 800.0), ("N", 9, 800.0)]).episodes, []);
    let findings = findings(&[("N", 9, 800.0), ("NNV", 4, 800.0), ("N", 9, 800.0)]);
    let [episode] = &findings.episodes[..] else { panic!("{:?}", findings.episodes) };
    assert_eq!((episode.kind, findings.episode_beats(episode)), (Condition::Trigeminy, 10));
    assert_eq!(findings.episode_rate_bpm(episode).map(f64::round), Some(75.0));
}
