//! Publishes alarms, vitals and the newest samples, in that order of urgency.

use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use isoline_monitor::{Recent, State, Status, Watch};
use isoline_signal::{Alarm, Lead};

use super::{POLL_EVERY, Shared};
use crate::broker::Broker;
use crate::payload::{AlarmRow, Alarms, LiveLead, MAX_VALUES, Samples, Vitals, json, pack};
use crate::topic;

/// A station that comes late, or missed a message, knows everything after this long.
const REPEAT_EVERY: Duration = Duration::from_secs(1);
const SAMPLES_EVERY: Duration = Duration::from_millis(50);
/// With this many messages under way, only a change of the alarms is added.
const MAX_BACKLOG: usize = 6;

pub(super) fn run(broker: &Broker, bed: &str, watch: &Watch, shared: &Shared) {
    let publish = |subject, payload| broker.publish(topic::from_bed(bed, subject), payload);
    let stream = fastrand::u32(..);
    let (mut told_alarms, mut repeat_at, mut samples_at) = (None, Instant::now(), Instant::now());
    while !shared.stopped.load(Ordering::Acquire) {
        let is_last = shared.finishing.load(Ordering::Acquire);
        let (status, now) = (watch.status(), Instant::now());
        let connected = broker.health().connected;
        let is_due = |at| connected && (is_last || (now >= at && broker.backlog() < MAX_BACKLOG));
        let repeats = is_due(repeat_at);
        if repeats || told_alarms.as_ref() != Some(&status.alarms) {
            told_alarms = publish(topic::ALARMS, json(&alarms(&status))).then(|| status.alarms.clone());
        }
        if repeats {
            publish(topic::VITALS, json(&vitals(&status, is_last)));
            repeat_at = now + REPEAT_EVERY;
        }
        if is_due(samples_at) {
            while let Some(recent) = watch.take(MAX_VALUES) {
                publish(topic::SAMPLES, samples(stream, recent, status.rate_hz));
                if broker.backlog() >= MAX_BACKLOG {
                    break;
                }
            }
            samples_at = now + SAMPLES_EVERY;
        }
        if is_last {
            return;
        }
        std::thread::sleep(POLL_EVERY);
    }
}

fn time() -> String {
    format!("{:.3}", jiff::Timestamp::now())
}

fn alarms(status: &Status) -> Alarms {
    let row = |alarm: &Alarm| AlarmRow {
        kind: alarm.kind.name().into(),
        priority: alarm.kind.priority().name().into(),
        at_s: status.rate_hz.map_or(0.0, |rate_hz| alarm.raised_at as f64 / rate_hz),
        ended: alarm.ended_at.is_some(),
        acknowledged: alarm.acknowledged,
    };
    Alarms { time: time(), alarms: status.alarms.iter().map(row).collect() }
}

fn vitals(status: &Status, is_last: bool) -> Vitals {
    let ended = is_last || matches!(status.state, State::Ended | State::Failed(_));
    let heart_rate_bpm = status.heart_rate_bpm.filter(|_| !ended).map(|bpm| (bpm * 10.0).round() / 10.0);
    Vitals { time: time(), heart_rate_bpm, recording: status.recording.is_some(), ended }
}

fn samples(stream: u32, Recent { info, first, mut values }: Recent, rate_hz: Option<f64>) -> Vec<u8> {
    for (value, lead) in values.iter_mut().zip(info.leads.iter().cycle()) {
        *value = lead.scaled(*value).into();
    }
    let lead = |lead: &Lead| LiveLead { name: lead.name.clone(), calibrated: lead.mv_per_count.is_some() };
    let rate_hz = rate_hz.unwrap_or(info.nominal_rate_hz);
    pack(&Samples { stream, first, rate_hz, leads: info.leads.iter().map(lead).collect() }, &values)
}
