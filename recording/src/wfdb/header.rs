//! The text of a `.hea` file: a record line, then one line for each signal.

use std::str::FromStr;

use isoline_signal::Lead;

use crate::reader::{check_lead_count, check_rate, default_lead_name};

pub(super) struct RecordLine {
    pub name: String,
    pub segmented: bool,
    pub signals: usize,
    pub rate_hz: Option<f64>,
    pub frames: Option<u64>,
}

pub(super) struct SignalLine {
    pub file: String,
    pub format: u32,
    pub samples_per_frame: u32,
    /// Sample 0 of this signal lies this many frames into the file.
    pub skew: u64,
    pub byte_offset: u64,
    pub lead: Lead,
}

/// The lines that are neither empty nor comments.
pub(super) fn lines(text: &str) -> impl Iterator<Item = &str> {
    let lines = text.trim_start_matches('\u{feff}').split(['\n', '\r']).map(str::trim);
    lines.filter(|line| !line.is_empty() && !line.starts_with('#'))
}

impl RecordLine {
    /// `name[/segments] signals [rate[/counter] [frames [time [date]]]]`
    pub fn parse(line: &str) -> Result<Self, String> {
        let mut fields = line.split_whitespace();
        let (name, segments) = split(fields.next().unwrap_or_default(), '/');
        let signals = check_lead_count(number(fields.next().unwrap_or_default(), "number of signals")?)?;
        let rate_hz = optional(fields.next().map(|field| split(field, '/').0), "sample rate")?;
        let frames = optional(fields.next(), "number of samples")?.filter(|&frames| frames > 0);
        let rate_hz = rate_hz.map(check_rate).transpose()?;
        Ok(Self { name: name.into(), segmented: segments.is_some(), signals, rate_hz, frames })
    }
}

impl SignalLine {
    /// `file format[xN][:skew][+offset] [gain[(baseline)][/units] [bits [zero [first [checksum [block [name]]]]]]]`
    pub fn parse(line: &str, index: usize) -> Result<Self, String> {
        let mut rest = line;
        let [file, format, gain, bits, zero, _first, _checksum, _block] = [(); 8].map(|()| {
            let (field, tail) = rest.split_once(char::is_whitespace).unwrap_or((rest, ""));
            rest = tail.trim_start();
            (!field.is_empty()).then_some(field)
        });
        let (format, byte_offset) = split(format.unwrap_or_default(), '+');
        let (format, skew) = split(format, ':');
        let (format, samples_per_frame) = split(format, 'x');
        let (gain, units) = split(gain.unwrap_or("0"), '/');
        let (gain, baseline) = split(gain, '(');

        let gain: f64 = number(gain, "gain")?;
        let zero = f64::from(optional::<i32>(zero, "ADC zero")?.unwrap_or(0));
        let baseline = optional::<i64>(baseline.map(|text| text.trim_end_matches(')')), "baseline")?;
        let bits = optional::<i32>(bits, "ADC resolution")?.filter(|bits| (2..=32).contains(bits));
        let lead = Lead {
            name: if rest.is_empty() { default_lead_name(index) } else { rest.into() },
            // A gain of 0 is how WFDB says "uncalibrated".
            mv_per_count: mv_per_unit(units.unwrap_or("mV")).map(|mv| mv / gain).filter(|scale| scale.is_normal()),
            zero_count: baseline.map_or(zero, |baseline| baseline as f64),
            rails: bits.map(|bits| 2f64.powi(bits - 1)).map(|half| (zero - half, zero + half - 1.0)),
        };
        Ok(Self {
            file: file.unwrap_or_default().into(),
            format: number(format, "signal format")?,
            samples_per_frame: optional(samples_per_frame, "number of samples a frame")?.unwrap_or(1),
            skew: optional(skew, "skew")?.unwrap_or(0),
            byte_offset: optional(byte_offset, "byte offset")?.unwrap_or(0),
            lead,
        })
    }
}

fn mv_per_unit(units: &str) -> Option<f64> {
    match units.to_lowercase().as_str() {
        "v" => Some(1000.0),
        "mv" | "" => Some(1.0),
        "uv" | "\u{b5}v" | "\u{3bc}v" => Some(0.001),
        _ => None,
    }
}

fn split(text: &str, separator: char) -> (&str, Option<&str>) {
    text.split_once(separator).map_or((text, None), |(head, tail)| (head, Some(tail)))
}

fn number<T: FromStr>(text: &str, meaning: &str) -> Result<T, String> {
    text.parse().map_err(|_| format!("{:?} is not a valid {meaning}", text.chars().take(40).collect::<String>()))
}

fn optional<T: FromStr>(text: Option<&str>, meaning: &str) -> Result<Option<T>, String> {
    text.map(|text| number(text, meaning)).transpose()
}
