//! Serves the training of the three wave networks. The first block of a request names what is asked for.
//!
//! | Asked | Further blocks | Answer |
//! |---|---|---|
//! | `beats` | The sample rate, and then each lead | The position of each beat |
//! | `p`, `qrs` or `t` | A batch | Where each window starts and ends; the slopes by example, lead and cell |
//! | `marks` | A batch, and then a weights file | For each example the onset, peak and end of P, QRS and T |
//!
//! A batch is three blocks. The first is the number of leads. The second has for each example its sample rate, its R
//! peak, the intervals before and after it in seconds, and the onset and end of its QRS. The third has the samples, by
//! example and lead. Positions count an example's own samples. What cannot be cut or marked is NaN.

use std::io;

use isoline_dsp_core::beats::Detector;
use isoline_dsp_core::excerpt::Timing;
use isoline_dsp_core::waves::training::{CELLS, Example, Networks, Wave};

use crate::blocks::{Answer, Request};

const COLUMNS: usize = 6;

pub fn header() -> String {
    Networks::header()
}

pub fn answer(request: &Request) -> io::Result<Answer> {
    match request.bytes(0)? {
        b"beats" => beats(request),
        b"p" => Ok(Batch::read(request)?.windows(Wave::P)),
        b"qrs" => Ok(Batch::read(request)?.windows(Wave::Qrs)),
        b"t" => Ok(Batch::read(request)?.windows(Wave::T)),
        b"marks" => {
            let networks =
                Networks::load(request.bytes(4)?).ok_or_else(|| io::Error::other("the weights do not fit"))?;
            Ok(Batch::read(request)?.marks(&networks))
        }
        _ => Err(io::Error::other("ask for beats, p, qrs, t or marks")),
    }
}

fn beats(request: &Request) -> io::Result<Answer> {
    let leads = request.floats_from(2)?;
    let mut detector = Detector::new(request.number(1)?, leads.len());
    let mut beats = Vec::new();
    detector.push(&leads.iter().map(Vec::as_slice).collect::<Vec<_>>(), &mut beats);
    detector.finish(&mut beats);
    Ok(vec![beats.iter().map(|beat| beat.position as f32).collect()])
}

struct Batch {
    lead_count: usize,
    rows: Vec<[f64; COLUMNS]>,
    samples: Vec<f32>,
}

impl Batch {
    fn read(request: &Request) -> io::Result<Self> {
        let lead_count = request.number(1)? as usize;
        let rows: Vec<_> = request.floats(2)?.as_chunks().0.iter().map(|row| row.map(f64::from)).collect();
        let samples = request.floats(3)?;
        if samples.is_empty() || !samples.len().is_multiple_of(rows.len() * lead_count) {
            return Err(io::Error::other("each example needs equally many samples of each lead"));
        }
        Ok(Self { lead_count, rows, samples })
    }

    fn examples(&self) -> impl Iterator<Item = Example<'_>> {
        let strips = self.samples.chunks_exact(self.samples.len() / self.rows.len());
        strips.zip(&self.rows).map(|(strip, &[rate_hz, position, before_s, after_s, ..])| Example {
            leads: strip.chunks_exact(strip.len() / self.lead_count).collect(),
            rate_hz,
            beat: Timing { position, rr_before_s: Some(before_s), rr_after_s: Some(after_s) },
        })
    }

    fn windows(&self, wave: Wave) -> Answer {
        let (mut spans, mut slopes) = (Vec::new(), Vec::new());
        for (example, &[.., onset, end]) in self.examples().zip(&self.rows) {
            let (span, mut leads) = example.window(wave, onset..end);
            leads.resize(self.lead_count, [f32::NAN; CELLS]);
            spans.extend([span.start as f32, span.end as f32]);
            slopes.extend_from_slice(leads.as_flattened());
        }
        vec![spans, slopes]
    }

    fn marks(&self, networks: &Networks) -> Answer {
        let marks = self.examples().flat_map(|example| {
            let it = example.marks(networks);
            let peak = Some(example.beat.position);
            [it.p_on, it.p_peak, it.p_off, it.qrs_on, peak, it.qrs_off, it.t_on, it.t_peak, it.t_off]
        });
        vec![marks.map(|mark| mark.map_or(f32::NAN, |mark| mark as f32)).collect()]
    }
}
