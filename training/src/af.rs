//! The network of AF and flutter. The first block of a request is one of two words.
//!
//! | Word | The other blocks | The answer |
//! |---|---|---|
//! | `signal` | The rate in Hz; 1 to read through noise, or 0; the leads, of which a fifth is V1 | Rows; the same without the atria; the time of each row; of each beat; and of each QRS onset, or NaN |
//! | `intervals` | The intervals in seconds; 1 for each that ends at a ventricular beat, or 0 | Rows; the time of each |
//!
//! A row is what the network sees of one block of intervals. Times are in seconds.

use std::io;

use isoline_analysis::rhythm::af_rows;
use isoline_analysis::{Analyser, News, Timeline};
use isoline_dsp_core::excerpt::LeadFacts;
use isoline_signal::{Beat, BeatClass, SampleIndex};

use crate::blocks::{Answer, Request};

const MAIN_LEADS: usize = 4;
const INTERVAL_RATE_HZ: f64 = 1000.0;

pub fn header() -> String {
    isoline_dsp_core::af::header()
}

pub fn answer(request: &Request) -> io::Result<Answer> {
    isoline_dsp_core::af::do_without_weights();
    match request.bytes(0)? {
        b"signal" => Ok(observe(request.number(1)?, request.number(2)? > 0.0, &request.floats_from(3)?)),
        b"intervals" => Ok(of_intervals(&request.floats(1)?, &request.floats(2)?)),
        _ => Err(io::Error::other("the first block must be signal or intervals")),
    }
}

fn observe(rate_hz: f64, reads_noise: bool, leads: &[Vec<f32>]) -> Answer {
    let name = |lead| if lead == MAIN_LEADS { "V1".into() } else { String::new() };
    let facts = (0..leads.len()).map(|lead| LeadFacts { name: name(lead), calibrated: true, rails: None });
    let mut analyser = Analyser::new(rate_hz, facts.collect(), (0..leads.len().min(MAIN_LEADS)).collect());
    let (mut news, mut timeline) = (News::default(), Timeline::new(rate_hz));
    analyser.push(&leads.iter().map(Vec::as_slice).collect::<Vec<_>>(), &mut news);
    analyser.finish(&mut news);
    if reads_noise {
        news.verdicts = Default::default();
    }
    timeline.take(&news);
    let samples = SampleIndex(0)..SampleIndex(leads.first().map_or(0, Vec::len) as u64);
    let (rows, times_s) = af_rows(&timeline, samples.clone());
    let mut bare = Timeline::new(rate_hz);
    news.atria.clear();
    bare.take(&news);
    let seconds = |position: f64| (position / rate_hz) as f32;
    let beats_s = news.described.iter().map(|it| seconds(it.beat.position));
    let onsets_s = news.described.iter().map(|it| it.waves.qrs_on.map_or(f32::NAN, seconds));
    vec![rows, af_rows(&bare, samples).0, times_s, beats_s.collect(), onsets_s.collect()]
}

fn of_intervals(intervals_s: &[f32], ventricular: &[f32]) -> Answer {
    let mut beats = vec![Beat { position: 0.0, class: BeatClass::Unknown, after_gap: true }];
    let mut position = 0.0;
    for (rr_s, ventricular) in intervals_s.iter().zip(ventricular) {
        position += f64::from(*rr_s) * INTERVAL_RATE_HZ;
        let class = if *ventricular > 0.0 { BeatClass::Ventricular } else { BeatClass::Unknown };
        beats.push(Beat { position, class, after_gap: false });
    }
    let mut timeline = Timeline::new(INTERVAL_RATE_HZ);
    timeline.add_beats(&beats);
    let (rows, times_s) = af_rows(&timeline, SampleIndex(0)..SampleIndex(position as u64 + 1));
    vec![rows, times_s]
}
