//! Tables whose comments describe their columns: OpenSignals and the OpenBCI GUI.

use isoline_signal::Lead;
use serde_json::Value;

use super::Table;

/// The span of a BITalino's or a biosignalsplux's ECG sensor.
const PLUX_SPAN_MV: f64 = 3.0;
const OPENBCI_AUXILIARY_COLUMNS: usize = 3;

pub(super) fn recognise(preamble: &[String], table: &mut Table) {
    let json =
        preamble.iter().filter_map(|line| serde_json::from_str(line.get(line.find('{')?..=line.rfind('}')?)?).ok());
    if let Some(devices) = json.filter_map(|json: Value| json.as_object().cloned()).next() {
        open_signals(devices.values(), table);
    } else if preamble.iter().any(|line| line.to_lowercase().contains("openbci")) {
        open_bci(table);
    }
}

fn open_signals<'a>(devices: impl Iterator<Item = &'a Value>, table: &mut Table) -> Option<()> {
    let (mut signals, mut first_column, mut rate_hz) = (Vec::new(), 0, None);
    for device in devices {
        let (columns, labels) = (device["column"].as_array()?, device["label"].as_array()?);
        rate_hz = rate_hz.or(device["sampling rate"].as_f64());
        for (channel, label) in labels.iter().enumerate() {
            let place = columns.iter().position(|column| column == label);
            let place = place.or((columns.len() + channel).checked_sub(labels.len()))?;
            let index = table.layout.columns.iter().position(|column| column.index == first_column + place)?;
            // The resolutions are those of all columns, of the channels alone, or one for all.
            let resolution = &device["resolution"];
            let per_column = resolution.as_array().is_some_and(|all| all.len() == columns.len());
            let bits = resolution[if per_column { place } else { channel }].as_u64().or(resolution.as_u64());
            let (sensor, label) = (device["sensor"][channel].as_str().unwrap_or("RAW"), label.as_str()?);
            let mut lead = Lead::uncalibrated(if sensor == "RAW" { label.into() } else { format!("{sensor} {label}") });
            if sensor == "RAW" || sensor.starts_with("ECG") {
                if table.layout.columns[index].head.iter().any(|value| value.fract().abs() > 0.0) {
                    lead.mv_per_count = Some(1.0);
                } else if let Some(counts) =
                    bits.filter(|bits| (1..=32).contains(bits)).map(|bits| (bits as f64).exp2())
                {
                    (lead.mv_per_count, lead.zero_count) = (Some(PLUX_SPAN_MV / counts), counts / 2.0);
                    lead.rails = Some((0.0, counts - 1.0));
                }
            }
            signals.push((index, lead));
        }
        first_column += columns.len();
    }
    table.preamble.rate_hz = Some(rate_hz?);
    let roles = &mut table.roles;
    (roles.signals, roles.counter, roles.time, roles.device) = (signals, Some(0), None, "OpenSignals".into());
    Some(())
}

fn open_bci(table: &mut Table) {
    let (columns, roles) = (&table.layout.columns, &mut table.roles);
    let named = columns.iter().filter(|column| column.name.to_lowercase().contains("exg")).count();
    let before_time =
        columns.iter().skip(1).take_while(|column| !column.is_clock && !column.head.iter().any(|&value| value > 1e9));
    let count = match (named, before_time.count()) {
        (0, count) if count > OPENBCI_AUXILIARY_COLUMNS => count - OPENBCI_AUXILIARY_COLUMNS,
        (0, count) => count,
        (named, _) => named,
    };
    let lead = |index| (index, Lead { mv_per_count: Some(0.001), ..Lead::uncalibrated(format!("EXG {}", index - 1)) });
    roles.signals = (1..columns.len()).take(count).map(lead).collect();
    (roles.counter, roles.device) = (Some(0), "OpenBCI".into());
}
