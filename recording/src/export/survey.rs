//! A first pass through the samples, for formats that store integers and must state their scale beforehand.

use std::ops::Range;

use isoline_signal::Lead;

use super::{Excerpt, Frames};
use crate::Error;
use crate::reader::find_gaps;

/// The share of the work that the pass is.
pub(super) const SHARE: f32 = 0.4;

pub(super) struct Survey {
    pub leads: Vec<Extent>,
    pub gaps: Vec<Range<u64>>,
}

/// What a lead's counts are like.
#[derive(Clone, Copy)]
pub(super) struct Extent {
    pub low: f64,
    pub high: f64,
    pub whole: bool,
    pub missing: u64,
}

impl Survey {
    pub fn take(excerpt: &Excerpt, frames: &mut dyn Frames) -> Result<Self, Error> {
        let described = &excerpt.header.stream.leads;
        let unseen = Extent { low: f64::INFINITY, high: f64::NEG_INFINITY, whole: true, missing: 0 };
        let (mut leads, mut gaps, mut first) = (vec![unseen; described.len()], Vec::new(), 0);
        frames.scan(0.0..SHARE, &mut |block| {
            for frame in block.chunks_exact(leads.len()) {
                leads.iter_mut().zip(frame).for_each(|(extent, &count)| extent.add(count));
            }
            find_gaps(first, block, leads.len(), &mut gaps);
            first += (block.len() / leads.len()) as u64;
            Ok(())
        })?;
        for (extent, lead) in leads.iter_mut().zip(described).filter(|(extent, _)| extent.low > extent.high) {
            (extent.low, extent.high) = (lead.zero_count.round(), lead.zero_count.round());
        }
        Ok(Self { leads, gaps })
    }
}

impl Extent {
    fn add(&mut self, count: f64) {
        if count.is_finite() {
            (self.low, self.high) = (self.low.min(count), self.high.max(count));
            self.whole &= count as i64 as f64 == count;
        } else {
            self.missing += 1;
        }
    }

    /// What to take from whole counts so that they lie within ±`largest`: nothing, if that will do.
    pub fn offset_within(&self, largest: f64) -> Option<f64> {
        let fits = |offset: &f64| self.low - offset >= -largest && self.high - offset <= largest;
        [0.0, ((self.low + self.high) / 2.0).round()].into_iter().find(fits).filter(|_| self.whole)
    }
}

/// The largest value of `bits` bits. Its negative is the lowest in use, and the one below that means "missing".
pub(super) fn largest(bits: u32) -> f64 {
    f64::from((1u32 << (bits - 1)) - 1)
}

/// Turns counts into stored integers.
#[derive(Clone, Copy)]
pub(super) struct Quantiser {
    pub gain: f64,
    pub shift: f64,
    pub missing: i32,
    /// In counts. `None` when they are stored exactly.
    pub step: Option<f64>,
}

impl Quantiser {
    pub fn apply(&self, count: f64) -> i32 {
        if !count.is_finite() {
            return self.missing;
        }
        let level = count * self.gain + self.shift;
        (level + 0.5f64.copysign(level)) as i32
    }
}

pub(super) fn unit(lead: &Lead) -> &'static str {
    if lead.mv_per_count.is_some() { "mV" } else { "counts" }
}

/// A warning for each lead that its quantiser rounds more coarsely than the excerpt allows.
pub(super) fn losses(excerpt: &Excerpt, quantisers: impl Iterator<Item = Quantiser>) -> Vec<String> {
    let each = quantisers.zip(&excerpt.header.stream.leads).zip(&excerpt.resolution);
    each.filter_map(|((quantiser, lead), allowed)| {
        let step = quantiser.step.filter(|step| step > allowed)? * lead.mv_per_count.unwrap_or(1.0).abs();
        Some(format!("{} is rounded to steps of {step:.1e} {}; HDF5 keeps every value", lead.name, unit(lead)))
    })
    .collect()
}
