//! All the beds, of which there is a limited number.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::path::Path;
use std::time::{Duration, Instant};

use super::Bed;
use crate::payload::unpack;
use crate::topic;

pub(super) const MAX_BEDS: usize = 128;
const SILENT_AFTER: Duration = Duration::from_secs(5);

/// Each bed by its name, with when it was last heard.
#[derive(Default)]
pub(super) struct Ward(BTreeMap<String, (Bed, Instant)>);

impl Ward {
    /// `false` if the message is malformed, or there is no room for its bed.
    pub fn receive(&mut self, name: &str, subject: &str, payload: &[u8], now: Instant) -> bool {
        match subject {
            topic::VITALS => serde_json::from_slice(payload)
                .is_ok_and(|vitals| self.hear(name, now).map(|bed| bed.take_vitals(&vitals)).is_some()),
            topic::ALARMS => serde_json::from_slice(payload)
                .is_ok_and(|alarms| self.hear(name, now).is_some_and(|bed| bed.take_alarms(&alarms))),
            topic::SAMPLES => unpack(payload)
                .is_some_and(|(head, values)| self.hear(name, now).is_some_and(|bed| bed.take_samples(&head, &values))),
            // A later version may add subjects.
            _ => true,
        }
    }

    fn hear(&mut self, name: &str, now: Instant) -> Option<&mut Bed> {
        if self.0.len() >= MAX_BEDS && !self.0.contains_key(name) {
            let silent = self.0.iter().filter(|(_, (_, heard_at))| now - *heard_at > SILENT_AFTER);
            let (least_missed, _) = silent.min_by_key(|(_, (bed, heard_at))| (bed.urgency(), *heard_at))?;
            self.0.remove(&least_missed.clone());
        }
        let new = || (Bed { name: name.into(), ..Bed::default() }, now);
        let (bed, heard_at) = self.0.entry(name.into()).or_insert_with(new);
        (bed.silent, *heard_at) = (false, now);
        bed.revision += 1;
        Some(bed)
    }

    pub fn set_file(&mut self, name: &str, path: &Path) {
        if let Some((bed, _)) = self.0.get_mut(name).filter(|(bed, _)| bed.file.as_deref() != Some(path)) {
            bed.file = Some(path.into());
            bed.revision += 1;
        }
    }

    pub fn beds(&mut self, now: Instant) -> Vec<Bed> {
        for (bed, _) in self.0.values_mut().filter(|(bed, heard_at)| !bed.silent && now - *heard_at > SILENT_AFTER) {
            (bed.silent, bed.heart_rate_bpm) = (true, None);
            bed.revision += 1;
        }
        let mut beds: Vec<_> = self.0.values().map(|(bed, _)| bed.clone()).collect();
        beds.sort_by_key(|bed| Reverse(bed.urgency()));
        beds
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::payload::{LiveLead, Samples, pack};

    fn samples(first: u64, rate_hz: f64, values: &[f64]) -> Vec<u8> {
        let leads = vec![LiveLead { name: "II".into(), calibrated: true }];
        pack(&Samples { stream: 1, first, rate_hz, leads }, values)
    }

    fn alarm(kind: &str) -> Vec<u8> {
        let row = format!(r#"{{"kind":"{kind}","priority":"","at_s":1,"ended":false,"acknowledged":false}}"#);
        format!(r#"{{"time":"","alarms":[{row}]}}"#).into()
    }

    #[test]
    fn the_worst_bed_is_first_and_silence_is_flagged() {
        let (mut ward, start) = (Ward::default(), Instant::now());
        let later = start + Duration::from_secs(6);
        assert!(ward.receive("quiet", topic::SAMPLES, &samples(0, 500.0, &[1.0]), start));
        assert!(ward.receive("fine", topic::SAMPLES, &samples(0, 500.0, &[1.0]), later));
        for kind in ["af", "lead_off", "vf"] {
            assert!(ward.receive(kind, topic::ALARMS, &alarm(kind), later));
        }
        let beds = ward.beds(later);
        assert_eq!(Vec::from_iter(beds.iter().map(|bed| &bed.name)), ["vf", "quiet", "af", "lead_off", "fine"]);
        assert_eq!(Vec::from_iter(beds.iter().map(|bed| bed.silent)), [false, true, false, false, false]);
    }

    #[test]
    fn a_gap_keeps_its_place_and_costs_no_more_than_the_history() {
        let (mut ward, now) = (Ward::default(), Instant::now());
        ward.receive("a", topic::SAMPLES, &samples(10, 500.0, &[1.0]), now);
        ward.receive("a", topic::SAMPLES, &samples(12, 500.0, &[2.0]), now);
        assert_eq!(format!("{:?}", ward.beds(now)[0].samples), "[[1.0, NaN, 2.0]]");
        ward.receive("a", topic::SAMPLES, &samples(1 << 50, 500.0, &[3.0]), now);
        let bed = &ward.beds(now)[0];
        assert_eq!((bed.end, bed.samples[0].len(), bed.samples[0][14_999]), ((1 << 50) + 1, 15_000, 3.0));
    }

    #[test]
    fn beds_are_limited_and_a_silent_one_makes_room() {
        let (mut ward, now) = (Ward::default(), Instant::now());
        let admitted = (0..1000).filter(|bed| ward.receive(&bed.to_string(), topic::ALARMS, &alarm("af"), now));
        assert_eq!(admitted.count(), MAX_BEDS);
        assert!(ward.receive("late", topic::ALARMS, &alarm("af"), now + 2 * SILENT_AFTER));
        assert_eq!(ward.beds(now).len(), MAX_BEDS);
    }

    #[test]
    fn damaged_samples_never_outgrow_the_history() {
        let (mut ward, now, mut random) = (Ward::default(), Instant::now(), fastrand::Rng::with_seed(2));
        for _ in 0..2000 {
            let mut payload = samples(random.u64(..) >> random.u32(..64), random.f64() * 20.0, &[0.5; 40]);
            let place = random.usize(..payload.len());
            payload[place] = random.u8(..);
            ward.receive("a", topic::SAMPLES, &payload, now);
            for bed in ward.beds(now) {
                assert!(bed.samples.iter().all(|row| row.len() as f64 <= (30.0 * bed.rate_hz).max(1.0)));
            }
        }
    }
}
