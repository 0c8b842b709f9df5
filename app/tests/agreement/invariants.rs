//! What holds for any heart. Each function gives one line for each breach.

use std::ops::Range;

use isoline_analysis::{Findings, Span, State};
use isoline_signal::{Condition, Episode, Priority, SampleIndex};

use crate::support::data;
use crate::users::{Live, Review};

/// A red alarm is raised within this time of the signal that caused it.
const LONGEST_ALARM_DELAY_S: f64 = 10.0;

pub fn overlap(a: &Range<u64>, b: &Range<u64>) -> bool {
    a.start < b.end && b.start < a.end
}

fn of_spans(spans: &[Span]) -> Vec<String> {
    let empty = spans.iter().filter(|span| span.start >= span.end).map(|span| format!("{span:?} is empty"));
    let apart = spans.windows(2).filter(|pair| pair[0].end != pair[1].start);
    empty.chain(apart.map(|pair| format!("{pair:?} overlap or leave a hole"))).collect()
}

pub fn of_findings(findings: &Findings) -> Vec<String> {
    let mut breaches = of_spans(findings.spans(SampleIndex(0)..SampleIndex(findings.len)));
    let delay = (LONGEST_ALARM_DELAY_S * findings.rate_hz) as u64;
    for alarm in findings.alarms.iter().filter(|alarm| alarm.kind.priority() == Priority::High) {
        let cause = alarm.raised_at.saturating_sub(delay)..alarm.raised_at;
        if !findings.episodes.iter().any(|episode| episode.kind == alarm.kind && overlap(&episode.samples, &cause)) {
            breaches.push(format!("{alarm:?} has no episode"));
        }
    }
    for episode in findings.episodes.iter().filter(|episode| episode.kind == Condition::Vf) {
        if findings.beats.iter().any(|beat| episode.samples.contains(&beat.sample())) {
            breaches.push(format!("{episode:?} holds beats"));
        }
        if findings.unreadable.iter().any(|stretch| overlap(stretch, &episode.samples)) {
            breaches.push(format!("{episode:?} is unreadable"));
        }
    }
    let is_state = |episode: &&Episode| {
        episode.kind.priority() == Priority::High || matches!(episode.kind, Condition::Noise | Condition::LeadOff)
    };
    let states: Vec<_> = findings.episodes.iter().filter(is_state).collect();
    let overlapping = states.windows(2).filter(|pair| overlap(&pair[0].samples, &pair[1].samples));
    breaches.extend(overlapping.map(|pair| format!("{pair:?} overlap")));
    breaches
}

pub fn of_live_view(live: &Live) -> Vec<String> {
    let mut breaches = of_spans(live.view.spans());
    let without_rate = live.glances.iter().filter(|glance| glance.state.is_some_and(|state| !state.has_rate()));
    let shown = without_rate.filter(|glance| glance.heart_rate_bpm.is_some());
    breaches.extend(shown.map(|glance| format!("the live view showed {glance:?}")));
    for span in live.view.spans().iter().filter(|span| !span.state.has_rate()) {
        let mut points = live.view.trend().iter().filter(|point| span.samples().contains(&point.sample));
        let with_rate = points.find(|point| point.bpm.is_some() || point.rr_s.is_some());
        breaches.extend(with_rate.map(|point| format!("the trend has {point:?} in {span:?}")));
        if span.state == State::Vf && live.view.beats().iter().any(|beat| span.samples().contains(&beat.sample())) {
            breaches.push(format!("the live view has beats in {span:?}"));
        }
    }
    breaches
}

#[test]
fn they_hold_in_every_record_of_real_ventricular_arrhythmias() {
    let Some(database) = data("vfdb") else { return };
    let files = std::fs::read_dir(database).unwrap().map(|entry| entry.unwrap().path());
    let mut breaches = Vec::new();
    let mut alarms = Vec::new();
    for header in files.filter(|path| path.extension().is_some_and(|extension| extension == "hea")) {
        let review = Review::open(&header);
        alarms.extend(review.findings().alarms.iter().map(|alarm| alarm.kind));
        breaches.extend(of_findings(review.findings()).iter().map(|breach| format!("{}: {breach}", header.display())));
    }
    assert!([Condition::Vf, Condition::Vt, Condition::Asystole].iter().all(|kind| alarms.contains(kind)), "{alarms:?}");
    assert!(breaches.is_empty(), "{}", breaches.join("\n"));
}
