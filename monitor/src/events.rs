//! Turns what a source reports into events: a device's changing lead-off mask becomes one event for each lead and
//! stretch, and a replayed recording's events come up again as the stream passes them.

use std::cmp::Reverse;

use isoline_acquisition::Notice;
use isoline_signal::{Event, EventKind};

pub(crate) struct Events {
    /// For each lead that is off, the sample at which it came off.
    off_since: Vec<Option<u64>>,
    /// The replayed events still to come, the next one last.
    upcoming: Vec<Event>,
    begun: Vec<Event>,
}

impl Events {
    pub fn new(leads: usize, mut replayed: Vec<Event>) -> Self {
        // A replay raises its own alarms.
        replayed.retain(|event| event.kind != EventKind::Alarm && event.lead.is_none_or(|lead| lead < leads));
        replayed.sort_by_key(|event| Reverse(event.start));
        Self { off_since: vec![None; leads], upcoming: replayed, begun: Vec::new() }
    }

    /// The events that are complete now that the stream has come to `end`. It will go no further than `limit`.
    pub fn advance(&mut self, notices: &[Notice], end: u64, limit: u64) -> Vec<Event> {
        let mut complete = Vec::new();
        for notice in notices {
            match *notice {
                Notice::LeadOff { sample, leads } if sample < limit => self.set_mask(sample, leads, &mut complete),
                Notice::Overrun { sample, frames } => {
                    self.begun.extend(stretch(EventKind::Overrun, None, sample, limit.min(sample + frames)));
                }
                Notice::Restarted { sample, frames } if sample < limit => {
                    let text =
                        "The link was lost or the device restarted; the length of the gap may be an estimate".into();
                    self.begun.push(Event {
                        kind: EventKind::LinkLost,
                        start: sample,
                        length: frames,
                        lead: None,
                        text,
                    });
                }
                Notice::Realigned { sample } if sample < limit => {
                    let text = "The leads had slipped, and were realigned by II = I + III".into();
                    self.begun.push(Event { kind: EventKind::Note, start: sample, length: 0, lead: None, text });
                }
                _ => {}
            }
        }
        while let Some(event) = self.upcoming.pop_if(|event| event.start < end) {
            self.begun.push(event);
        }
        complete.extend(self.begun.extract_if(.., |event| event.start.saturating_add(event.length) <= end));
        complete
    }

    fn set_mask(&mut self, sample: u64, mask: u32, complete: &mut Vec<Event>) {
        for (lead, since) in self.off_since.iter_mut().enumerate() {
            if mask.checked_shr(lead as u32).is_some_and(|mask| mask & 1 == 1) {
                since.get_or_insert(sample);
            } else if let Some(start) = since.take() {
                complete.extend(stretch(EventKind::LeadOff, Some(lead), start, sample));
            }
        }
    }

    /// The events that have begun and not ended, up to `end`.
    pub fn in_progress(&self, end: u64) -> Vec<Event> {
        let off = self.off_since.iter().enumerate();
        let off = off.filter_map(|(lead, since)| stretch(EventKind::LeadOff, Some(lead), (*since)?, end));
        off.chain(self.begun.iter().map(|event| Event { length: end.saturating_sub(event.start), ..event.clone() }))
            .collect()
    }
}

fn stretch(kind: EventKind, lead: Option<usize>, start: u64, end: u64) -> Option<Event> {
    (end > start).then(|| Event { kind, start, length: end - start, lead, text: String::new() })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn spans(events: &[Event]) -> Vec<(Option<usize>, u64, u64)> {
        events.iter().map(|event| (event.lead, event.start, event.length)).collect()
    }

    #[test]
    fn each_lead_is_off_for_its_own_stretch() {
        let mut events = Events::new(2, Vec::new());
        let masks = [(10, 0b01), (20, u32::MAX), (30, 0b10)].map(|(sample, leads)| Notice::LeadOff { sample, leads });
        assert_eq!(spans(&events.advance(&masks, 40, u64::MAX)), [(Some(0), 10, 20)]);
        assert_eq!(spans(&events.in_progress(40)), [(Some(1), 20, 20)]);
    }

    #[test]
    fn an_overrun_ends_with_the_stream() {
        let overruns = [90, 120].map(|sample| Notice::Overrun { sample, frames: 20 });
        assert_eq!(spans(&Events::new(1, Vec::new()).advance(&overruns, 100, 100)), [(None, 90, 10)]);
    }
}
