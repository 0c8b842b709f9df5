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
    let analyse = |block: usize| {
        let facts = ["II", "I"].map(|name| LeadFacts { name: name.into(), calibrated: true, rails: None });
        let (mut analyser, mut news) = (Analyser::new(250.0, facts.into(), vec![0, 1]), News::default());
        rows[0]
            .chunks(block)
            .zip(rows[1].chunks(block))
            .for_each(|(one, other)| analyser.push(&[one, other], &mut news));
        analyser.finish(&mut news);
        assert_eq!((news.described.len(), news.seconds.len(), news.medians.len()), (news.detected.len(), 95, 10));
        // As text, in which NaN equals NaN.
        format!("{news:?}")
    };
    let whole = analyse(usize::MAX);
    assert!([1, 37, 1000, 7001].into_iter().all(|block| analyse(block) == whole));
}
