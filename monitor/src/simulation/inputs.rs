//! Reads what a user gives the simulator: a beat, or a series of intervals.

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use isoline_analysis::choose_leads;
use isoline_dsp::synth::OwnBeat;
use isoline_recording::{Content, OpenOptions};

use crate::{Error, Scope, analyze};

const MAX_POINTS_BYTES: u64 = 4 << 20;
/// Times that span more than this are milliseconds.
const MAX_SPAN_S: f64 = 20.0;
/// What is cut from a recording, before and after the R peak, at rest.
const BEAT_REACH_S: [f64; 2] = [0.26, 0.46];
const LOOK_AHEAD_S: f64 = 10.0;
/// Leaves room for the first P wave.
const FIRST_BEAT_S: f64 = 0.5;

/// The beat of a recording that is nearest to `at_s`; with no time, a table of digitized points.
pub fn read_beat(path: &Path, at_s: Option<f64>) -> Result<OwnBeat, Error> {
    let points = at_s.map_or_else(|| digitized_points(path), |at_s| recorded_points(path, at_s))?;
    let hint = if at_s.is_none() { "; for a beat of a recording, give its time with --beat-at" } else { "" };
    let beat = points.and_then(OwnBeat::from_points);
    beat.map_err(|problem| Error::Options(format!("{}: {problem}{hint}", path.display())))
}

/// The points, or what is wrong with the file's content.
type Points = Result<Vec<[f64; 2]>, String>;

fn digitized_points(path: &Path) -> Result<Points, Error> {
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|file| file.take(MAX_POINTS_BYTES + 1).read_to_end(&mut bytes));
    if read.map_err(|cause| Error::Unreadable { path: path.into(), cause })? as u64 > MAX_POINTS_BYTES {
        return Ok(Err(format!("a table of points takes at most {} MiB", MAX_POINTS_BYTES >> 20)));
    }
    let mut points = Vec::new();
    for (index, line) in String::from_utf8_lossy(&bytes).trim_start_matches('\u{feff}').lines().enumerate() {
        let line = line.replace(',', if line.contains([';', '\t']) { "." } else { " " });
        let cells = line.split([';', '"', ' ', '\t', '\r']).filter(|cell| !cell.is_empty());
        match cells.map(str::parse).collect::<Result<Vec<f64>, _>>().as_deref() {
            Ok([]) => {}
            Ok(&[time, mv]) => points.push([time, mv]),
            Err(_) if points.is_empty() || line.starts_with('#') => {}
            _ => return Ok(Err(format!("line {} is not a time and a height. Give two numbers a line", index + 1))),
        }
    }
    if points.iter().any(|point| (point[0] - points[0][0]).abs() > MAX_SPAN_S) {
        points.iter_mut().for_each(|point| point[0] /= 1000.0);
    }
    Ok(Ok(points))
}

fn recorded_points(path: &Path, at_s: f64) -> Result<Points, Error> {
    let mut recording = isoline_recording::open(path, &OpenOptions::default())?;
    recording.require_waveform()?;
    let (rate_hz, leads) = (recording.rate_hz(), &recording.header().stream.leads);
    let lead = choose_leads(leads, recording.ecg_leads())[0];
    if leads[lead].mv_per_count.is_none() {
        return Ok(Err("it is uncalibrated. Convert it with --mv-per-count first".into()));
    }
    let scope = Scope { lead: Some(lead), seconds: Some(at_s + LOOK_AHEAD_S) };
    let beats = analyze(&mut recording, scope, &mut |_| true)?.beats;
    let away_s = |three: &[isoline_signal::Beat]| (three[1].position / rate_hz - at_s).abs();
    let nearest = beats.windows(3).min_by(|one, other| away_s(one).total_cmp(&away_s(other)));
    let Some([before, beat, after]) = nearest.filter(|three| away_s(three) < LOOK_AHEAD_S) else {
        return Ok(Err(format!("there is no beat near {at_s} s. Choose a time that `isoline beats` lists")));
    };
    let first = beat.position - (BEAT_REACH_S[0] * rate_hz).min(0.36 * (beat.position - before.position));
    let end = beat.position + (BEAT_REACH_S[1] * rate_hz).min(0.64 * (after.position - beat.position));
    let mut mv = vec![0.0; (end - first) as usize];
    let count = recording.read_lead(lead, first as u64, &mut mv)?;
    Ok(Ok(mv[..count].iter().enumerate().map(|(index, mv)| [index as f64 / rate_hz, f64::from(*mv)]).collect()))
}

/// The times of the beats in a file of RR intervals, or of those stored in a recording.
pub fn read_beat_times(path: &Path) -> Result<Arc<[f64]>, Error> {
    let options = OpenOptions { content: Some(Content::RrIntervals), ..OpenOptions::default() };
    let mut recording = isoline_recording::open(path, &options)?;
    let (beats, rate_hz) = (recording.beats()?, recording.rate_hz());
    if beats.len() < 2 {
        return Err(Error::Options(format!("{} holds no RR intervals. Give one a line, in ms", path.display())));
    }
    Ok(beats.iter().map(|beat| FIRST_BEAT_S + (beat.position - beats[0].position) / rate_hz).collect())
}
