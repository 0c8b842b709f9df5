//! The whole analysis gives one result, however the samples are cut.

use isoline_dsp::analyser::{Analyser, News};
use isoline_dsp::excerpt::LeadFacts;
use isoline_dsp::synth::{Patient, Synth};

#[test]
fn block_size_changes_nothing() {
    let mut frames = vec![0.0; 2 * 250 * 95];
    Synth::new(&Patient::default(), 250.0, &[1, 0]).fill(&mut frames);
    let lead = |lead: usize| {
        let damage = |(sample, &mv): (usize, &f64)| match sample {
            5000..5600 => f32::NAN,
            12_000..14_000 => 0.0,
            _ => mv as f32,
        };
        frames.iter().skip(lead).step_by(2).enumerate().map(damage).collect::<Vec<_>>()
    };
    let rows = [lead(0), lead(1)];
    let analyse = |sizes: &[usize]| {
        let facts = ["II", "I"].map(|name| LeadFacts { name: name.into(), calibrated: true, rails: None });
        let (mut analyser, mut news) = (Analyser::new(250.0, facts.into(), vec![0, 1]), News::default());
        let (mut start, mut sizes) = (0, sizes.iter().cycle());
        while start < rows[0].len() {
            let end = rows[0].len().min(start + sizes.next().unwrap());
            analyser.push(&[&rows[0][start..end], &rows[1][start..end]], &mut news);
            start = end;
        }
        analyser.finish(&mut news);
        assert_eq!((news.described.len(), news.seconds.len(), news.medians.len()), (news.detected.len(), 95, 10));
        // As text, in which NaN equals NaN.
        format!("{news:?}")
    };
    let whole = analyse(&[rows[0].len()]);
    for sizes in [&[1][..], &[37], &[1000], &[2600], &[7001], &[2600, 3000, 2700, 5, 90]] {
        assert!(analyse(sizes) == whole, "blocks of {sizes:?}");
    }
}

#[test]
fn a_gap_that_ends_anywhere_in_a_beat_adds_none() {
    let mut synth = Synth::new(&Patient::default(), 200.0, &[1]);
    let mut whole = vec![0.0; 200 * 14];
    synth.fill(&mut whole);
    for end in (1600..1770).step_by(3) {
        let cut = |(sample, &mv): (usize, &f64)| if (1000..end).contains(&sample) { f32::NAN } else { mv as f32 };
        let (mut detector, mut beats) = (isoline_dsp::beats::Detector::new(200.0, 1), Vec::new());
        detector.push(&[&whole.iter().enumerate().map(cut).collect::<Vec<_>>()], &mut beats);
        let is_true = |time_s: f64| (0..20).any(|beat| (synth.beat_time_s(beat) - time_s).abs() < 0.05);
        assert!(
            beats.len() >= 10 && beats.iter().all(|beat| is_true(beat.position / 200.0)),
            "gap to {end}: {beats:?}"
        );
    }
}
