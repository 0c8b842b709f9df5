//! Tables: samples, beats, RR intervals and spectra. An empty cell is a missing value.

use isoline_signal::{Beat, Lead};

use super::survey::unit;
use super::{Excerpt, Frames, Target, one_line};
use crate::Error;

/// A microsecond, and a nanovolt.
const DECIMALS: u32 = 6;
/// A lead of unknown scale may be in volts.
const UNCALIBRATED_DECIMALS: u32 = 9;
const MS_DECIMALS: u32 = 3;
const DB_DECIMALS: u32 = 2;

pub(super) fn write_samples(target: &Target, excerpt: &Excerpt, frames: &mut dyn Frames) -> Result<(), Error> {
    let leads = &excerpt.header.stream.leads;
    let mut out = target.create(target.path())?;
    out.write(heading("time_s", leads, |lead| unit(lead).into()))?;
    let (mut row, mut sample) = (Vec::new(), 0u64);
    frames.scan(0.0..1.0, &mut |block| {
        for frame in block.chunks_exact(leads.len()) {
            row.clear();
            push_number(&mut row, sample as f64 / excerpt.rate_hz, DECIMALS);
            for (count, lead) in frame.iter().zip(leads) {
                let (scale, decimals) = lead.mv_per_count.map_or((1.0, UNCALIBRATED_DECIMALS), |mv| (mv, DECIMALS));
                row.push(b',');
                push_number(&mut row, (count - lead.zero_count) * scale, decimals);
            }
            row.push(b'\n');
            out.write(&row)?;
            sample += 1;
        }
        Ok(())
    })?;
    out.finish()
}

pub(super) fn write_beats(target: &Target, beats: &[Beat], rate_hz: f64) -> Result<(), Error> {
    let mut out = target.create(target.path())?;
    out.write("sample,time_s,class,rr_ms\n")?;
    for (beat, rr_ms) in beats.iter().zip(intervals_ms(beats, rate_hz)) {
        let mut row = format!("{},", beat.sample()).into_bytes();
        push_number(&mut row, beat.position / rate_hz, DECIMALS);
        row.extend([b',', beat.class.letter() as u8, b',']);
        push_number(&mut row, rr_ms, MS_DECIMALS);
        row.push(b'\n');
        out.write(row)?;
    }
    out.finish()
}

pub(super) fn write_rr(target: &Target, beats: &[Beat], rate_hz: f64) -> Result<(), Error> {
    let mut rows = Vec::new();
    for rr_ms in intervals_ms(beats, rate_hz).filter(|rr_ms| !rr_ms.is_nan()) {
        push_number(&mut rows, rr_ms, MS_DECIMALS);
        rows.push(b'\n');
    }
    if rows.is_empty() {
        return Err(Error::Invalid("there are no two beats in a row, so no RR interval; choose a longer span".into()));
    }
    let mut out = target.create(target.path())?;
    out.write(rows)?;
    out.finish()
}

pub(super) fn write_spectrum(target: &Target, leads: &[Lead], bin_hz: f64, power_db: &[Vec<f32>]) -> Result<(), Error> {
    let mut out = target.create(target.path())?;
    out.write(heading("frequency_hz", leads, |lead| format!("dB re 1 {}^2/Hz", unit(lead))))?;
    for bin in 0..power_db.iter().map(Vec::len).min().unwrap_or(0) {
        let mut row = Vec::new();
        push_number(&mut row, bin as f64 * bin_hz, DECIMALS);
        for spectrum in power_db {
            row.push(b',');
            push_number(&mut row, spectrum[bin].into(), DB_DECIMALS);
        }
        row.push(b'\n');
        out.write(row)?;
    }
    out.finish()
}

/// The interval that ends at each beat, or NaN.
fn intervals_ms(beats: &[Beat], rate_hz: f64) -> impl Iterator<Item = f64> {
    beats.iter().scan(f64::NAN, move |last, beat| {
        let samples = beat.position - std::mem::replace(last, beat.position);
        Some(if beat.after_gap { f64::NAN } else { samples / rate_hz * 1e3 })
    })
}

fn heading(first: &str, leads: &[Lead], unit: impl Fn(&Lead) -> String) -> String {
    let cells = leads.iter().map(|lead| format!(",{}", text_cell(&format!("{} ({})", lead.name, unit(lead)))));
    format!("{first}{}\n", cells.collect::<String>())
}

/// An apostrophe keeps a spreadsheet from taking the text for a formula.
fn text_cell(text: &str) -> String {
    let text = one_line(text);
    let guard = if text.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
    if guard.is_empty() && !text.contains([',', ';', '"']) {
        return text;
    }
    format!("\"{guard}{}\"", text.replace('"', "\"\""))
}

/// With no trailing zeros, and several times faster than formatting a float.
fn push_number(row: &mut Vec<u8>, value: f64, mut decimals: u32) {
    let scaled = value.abs() * 10u64.pow(decimals) as f64 + 0.5;
    if !value.is_finite() {
        return;
    } else if scaled >= (1u64 << f64::MANTISSA_DIGITS) as f64 {
        return row.extend(value.to_string().bytes());
    }
    let mut digits = scaled as u64;
    if value < 0.0 && digits > 0 {
        row.push(b'-');
    }
    while decimals > 0 && digits.is_multiple_of(10) {
        (digits, decimals) = (digits / 10, decimals - 1);
    }
    let (start, mut place) = (row.len(), 0);
    while digits > 0 || place <= decimals {
        if place == decimals && place > 0 {
            row.push(b'.');
        }
        row.push(b'0' + (digits % 10) as u8);
        (digits, place) = (digits / 10, place + 1);
    }
    row[start..].reverse();
}
