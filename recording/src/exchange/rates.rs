//! Brings signals of several rates to the highest, by holding each sample until the next. None is lost or changed.

use isoline_signal::{Lead, with_vectors};

use crate::Error;
use crate::reader::{BLOCK_VALUES, Reader};

/// Signals that each count their own samples.
pub(crate) trait Channels: Send {
    /// Fills `counts` from the channel's sample `first` on, and returns the count that stands for a missing one.
    fn read(&mut self, channel: usize, first: u64, counts: &mut [i32]) -> Result<i32, Error>;
}

pub(crate) struct OneRate<C> {
    channels: C,
    /// How many samples each channel has in the time in which the recording has `common`.
    samples: Vec<u64>,
    common: u64,
    counts: Vec<i32>,
    slower: Vec<i32>,
}

impl<C: Channels> OneRate<C> {
    pub fn new(channels: C, samples: Vec<u64>, common: u64) -> Self {
        Self { channels, samples, common, counts: Vec::new(), slower: Vec::new() }
    }

    /// Fills `self.counts`, and returns the count that stands for a missing one.
    fn load(&mut self, channel: usize, first: u64, count: usize) -> Result<i32, Error> {
        self.counts.resize(count, 0);
        let (own, common) = (self.samples[channel], self.common);
        if own == common {
            return self.channels.read(channel, first, &mut self.counts);
        }
        let (start, mut phase) = (first / common * own + first % common * own / common, first % common * own % common);
        self.slower.resize(((phase + count as u64 * own) / common) as usize + 1, 0);
        let missing = self.channels.read(channel, start, &mut self.slower)?;
        let mut index = 0;
        for count in &mut self.counts {
            *count = self.slower[index];
            phase += own;
            if phase >= common {
                (index, phase) = (index + 1, phase - common);
            }
        }
        Ok(missing)
    }
}

impl<C: Channels> Reader for OneRate<C> {
    fn read_frames(&mut self, first: u64, frames: &mut [f64]) -> Result<(), Error> {
        let leads = self.samples.len();
        let step = BLOCK_VALUES / leads;
        for (index, block) in frames.chunks_mut(step * leads).enumerate() {
            for lead in 0..leads {
                let missing = self.load(lead, first + (index * step) as u64, block.len() / leads)?;
                for (frame, &count) in block.chunks_exact_mut(leads).zip(&self.counts) {
                    frame[lead] = if count == missing { f64::NAN } else { count.into() };
                }
            }
        }
        Ok(())
    }

    fn read_lead(&mut self, channel: usize, lead: &Lead, first: u64, scaled: &mut [f32]) -> Result<(), Error> {
        const STEP: usize = BLOCK_VALUES / 2;
        for (index, block) in scaled.chunks_mut(STEP).enumerate() {
            let missing = self.load(channel, first + (index * STEP) as u64, block.len())?;
            scale(&self.counts, missing, lead, block);
        }
        Ok(())
    }
}

fn scale(counts: &[i32], missing: i32, lead: &Lead, scaled: &mut [f32]) {
    with_vectors!(_ => {
        let scale = lead.scaler();
        for (scaled, &count) in scaled.iter_mut().zip(counts) {
            let value = scale(count.into());
            *scaled = if count == missing { f32::NAN } else { value };
        }
    });
}

/// Names the leads that are slower than `rate_hz`, at which there are `common` samples for their own number.
pub(crate) fn rates_warning<'a>(
    leads: impl Iterator<Item = (&'a Lead, u64)>,
    common: u64,
    rate_hz: f64,
) -> Option<String> {
    let hertz = |own: u64| (rate_hz * own as f64 / common as f64 * 1e4).round() / 1e4;
    let slower = leads.filter(|&(_, own)| own < common).map(|(lead, own)| format!("{} ({} Hz)", lead.name, hertz(own)));
    let slower = slower.collect::<Vec<_>>().join(", ");
    (!slower.is_empty()).then(|| {
        format!("the signals have several rates; samples are repeated to reach {} Hz in {slower}", hertz(common))
    })
}
