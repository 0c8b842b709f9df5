//! The front-end bench: one lead of a stream goes in, and each stage comes out as a lead.

use std::collections::VecDeque;
use std::io;

use isoline_acquisition::{Batch, Feed, Notice};
use isoline_dsp::front_end::{Circuit, FrontEnd};
use isoline_dsp::limb::Limb;
use isoline_signal::{Event, Lead, SampleType, StreamInfo};

use crate::{Adjustable, Error};

/// The last is named so that analysis takes it alone.
const LANES: [&str; 6] = ["Input", "Amplifier", "High-pass", "Low-pass", "Notch", "ADC ECG"];
const MV_PER_COUNT: f64 = 0.0001;
const BITS: u8 = 24;
const TOP_COUNT: f64 = ((1 << (BITS - 1)) - 1) as f64;

pub(crate) struct Bench {
    pub info: StreamInfo,
    design: Adjustable<FrontEnd>,
    circuit: Circuit,
    input: (usize, Lead),
    sent_leads: usize,
    /// Outputs still to be dropped, so that each keeps the place of its input.
    early: usize,
    last_mv: f64,
}

impl Bench {
    /// It takes lead II, or else the first. `info` may describe only the first of `sent_leads`.
    pub fn new(design: &Adjustable<FrontEnd>, info: &StreamInfo, sent_leads: usize) -> Result<Self, Error> {
        let index = info.leads.iter().position(|lead| Limb::from_name(&lead.name) == Some(Limb::II)).unwrap_or(0);
        let input = info.leads.get(index).filter(|lead| lead.mv_per_count.is_some()).ok_or_else(|| {
            Error::Options("a front end takes millivolts, and the source is uncalibrated. Give --mv-per-count".into())
        })?;
        let rails = Some((-TOP_COUNT, TOP_COUNT));
        let lane = |name: &str| Lead { name: name.into(), mv_per_count: Some(MV_PER_COUNT), zero_count: 0.0, rails };
        Ok(Self {
            info: StreamInfo {
                device: format!("{}, lead {} through a modelled front end", info.device, input.name),
                nominal_rate_hz: info.nominal_rate_hz,
                leads: LANES.map(lane).into(),
                sample_type: SampleType::Integer { bits: BITS },
            },
            design: design.clone(),
            circuit: Circuit::new(design.get(), info.nominal_rate_hz),
            input: (index, input.clone()),
            sent_leads,
            early: Circuit::LATENCY,
            last_mv: f64::NAN,
        })
    }

    /// What concerned the input concerns every stage.
    pub fn restate(&self, events: &mut Vec<Event>) {
        events.retain_mut(|event| event.lead.take().is_none_or(|lead| lead == self.input.0));
    }

    pub fn pass_batch(&mut self, batch: &mut Batch, is_last: bool) {
        batch.values = self.pass(&batch.values, is_last);
        for notice in &mut batch.notices {
            if let Notice::LeadOff { leads, .. } = notice {
                *leads = if *leads >> self.input.0 & 1 == 1 { u32::MAX } else { 0 };
            }
        }
    }

    fn pass(&mut self, frames: &[f64], is_last: bool) -> Vec<f64> {
        if let Some(design) = self.design.take_change() {
            self.circuit.change(design);
        }
        let (index, lead) = &self.input;
        let inputs = frames.chunks_exact(self.sent_leads).map(|frame| Some(f64::from(lead.scaled(frame[*index]))));
        let mut counts = Vec::new();
        for mv in inputs.chain(std::iter::repeat_n(None, if is_last { Circuit::LATENCY } else { 0 })) {
            self.last_mv = mv.unwrap_or(self.last_mv);
            let outputs = self.circuit.push(self.last_mv);
            match self.early.checked_sub(1) {
                Some(left) => self.early = left,
                None => counts.extend(outputs.map(|mv| (mv / MV_PER_COUNT).round().clamp(-TOP_COUNT, TOP_COUNT))),
            }
        }
        counts
    }
}

pub(crate) struct BenchFeed {
    bench: Bench,
    /// `None` once it has ended.
    source: Option<Box<dyn Feed>>,
    ready: VecDeque<f64>,
}

impl BenchFeed {
    pub fn new(bench: Bench, source: Box<dyn Feed>) -> Self {
        Self { bench, source: Some(source), ready: VecDeque::new() }
    }
}

impl Feed for BenchFeed {
    fn info(&self) -> StreamInfo {
        self.bench.info.clone()
    }

    fn fill(&mut self, frames: &mut [f64]) -> io::Result<usize> {
        let wanted = frames.len() / LANES.len();
        let mut input = vec![0.0; wanted * self.bench.sent_leads];
        while let Some(source) = self.source.as_mut().filter(|_| self.ready.len() < wanted * LANES.len()) {
            let count = source.fill(&mut input)?;
            self.ready.extend(self.bench.pass(&input[..count * self.bench.sent_leads], count == 0));
            self.source.take_if(|_| count == 0);
        }
        let count = wanted.min(self.ready.len() / LANES.len());
        frames.iter_mut().zip(self.ready.drain(..count * LANES.len())).for_each(|(place, value)| *place = value);
        Ok(count)
    }
}
