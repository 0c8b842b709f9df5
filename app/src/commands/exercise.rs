//! `isoline exercise`: the thresholds of a step or ramp test, for a person or as JSON, and a table of its trends.

use std::io::{self, Write};
use std::ops::Range;
use std::path::PathBuf;

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use isoline_analysis::exercise::{
    Estimate, ExerciseTest, Inputs, LactateSample, LactateThreshold, Point, Threshold, Zone,
};
use isoline_monitor::RecordTo;
use isoline_review::Scope;
use serde_json::{Map, Value, json};

use super::analyze::{edited_findings, rounded};
use super::open_recording;
use crate::cli::SourceArgs;

#[derive(Args)]
pub struct ExerciseArgs {
    /// A recording of the test: HDF5, EDF, BDF, WFDB, or text with samples or RR intervals
    pub file: PathBuf,
    /// Use this lead alone: a name, or a number from 1 [default: the ECG leads together]
    #[arg(long, value_name = "LEAD", allow_hyphen_values = true)]
    pub lead: Option<String>,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
    /// Whether the test went on to exhaustion [default: judged from the test]
    #[arg(long, value_name = "ANSWER", value_parser = yes_or_no())]
    pub exhausted: Option<bool>,
    /// Write every trend, load, effort and lactate value to this file, on one time axis
    #[arg(long, value_name = "OUT.csv")]
    pub table: Option<PathBuf>,
    /// Replace the --table file if it exists
    #[arg(long)]
    pub force: bool,
    #[command(flatten)]
    pub options: SourceArgs,
}

fn yes_or_no() -> impl TypedValueParser<Value = bool> {
    PossibleValuesParser::new(["yes", "no"]).map(|answer| answer == "yes")
}

pub fn exercise(args: ExerciseArgs) -> anyhow::Result<()> {
    let options = args.options.to_options();
    let table = args.table.map(|path| RecordTo { path, overwrite: args.force });
    table.iter().try_for_each(|table| table.check_beside(&args.file))?;
    let mut recording = open_recording(&args.file, &options)?;
    let lead = args.lead.map(|lead| recording.find_lead(&lead)).transpose()?;
    let findings = edited_findings(&mut recording, Scope { lead, seconds: options.seconds })?;
    let test = ExerciseTest::of(&findings, &Inputs { exhausted: args.exhausted, ..Inputs::of(&mut recording)? });
    table.iter().try_for_each(|table| table.save(|out| test.write_table(out)))?;
    let out = &mut io::stdout().lock();
    Ok(if args.json { writeln!(out, "{:#}", to_json(&test)) } else { write_text(out, &test) }?)
}

fn write_text(out: &mut impl Write, test: &ExerciseTest) -> io::Result<()> {
    for section in test.sections() {
        writeln!(out, "{}", section.title)?;
        section.lines.iter().try_for_each(|line| writeln!(out, "  {:28}{}", line.title, line.value))?;
        section.note.iter().try_for_each(|note| writeln!(out, "  {note}"))?;
    }
    Ok(())
}

fn bpm(point: Option<Point>) -> Value {
    rounded(point.map(|it| it.heart_rate_bpm))
}

fn watts(point: Option<Point>) -> Value {
    rounded(point.and_then(|it| it.power_w))
}

fn point(it: Point) -> Value {
    json!({ "heart_rate_bpm": bpm(Some(it)), "time_s": rounded(Some(it.time_s)), "power_w": watts(Some(it)) })
}

fn threshold(it: &Threshold) -> Value {
    json!({
        "heart_rate_bpm": bpm(Some(it.point)), "low_bpm": bpm(Some(it.low)), "high_bpm": bpm(Some(it.high)),
        "time_s": rounded(Some(it.point.time_s)), "method": it.method,
        "power_w": watts(Some(it.point)), "low_w": watts(Some(it.low)), "high_w": watts(Some(it.high)),
    })
}

fn zone(it: &Zone) -> Value {
    json!({
        "name": it.title, "low_bpm": bpm(it.from), "high_bpm": bpm(it.to), "low_w": watts(it.from), "high_w": watts(it.to),
    })
}

fn lactate_sample(it: &LactateSample) -> Value {
    json!({
        "time_s": rounded(Some(it.time_s)), "mmol_per_l": it.mmol_per_l,
        "heart_rate_bpm": rounded(it.heart_rate_bpm), "power_w": rounded(it.power_w),
    })
}

fn lactate_threshold(it: &LactateThreshold) -> (String, Value) {
    let figures = json!({
        "time_s": rounded(it.time_s), "mmol_per_l": rounded(it.mmol_per_l),
        "heart_rate_bpm": rounded(it.heart_rate_bpm), "power_w": rounded(it.power_w),
    });
    (it.key.into(), it.time_s.map(|_| figures).into())
}

fn to_json(test: &ExerciseTest) -> Value {
    let span = |it: &Range<f64>| json!({ "start_s": rounded(Some(it.start)), "end_s": rounded(Some(it.end)) });
    let phases = test.phases.as_ref();
    let estimates = |threshold: usize| {
        let entry = |it: &Estimate| (it.key().into(), it.point.map(point).into());
        test.estimates.iter().filter(|it| it.threshold == threshold).map(entry).collect::<Map<_, _>>()
    };
    json!({
        "threshold1": test.thresholds[0].as_ref().map(threshold),
        "threshold2": test.thresholds[1].as_ref().map(threshold),
        "reason": test.reason,
        "zones": test.zones.iter().map(zone).collect::<Value>(),
        "rest": phases.and_then(|it| it.rest_s.as_ref()).map(span),
        "load": phases.map(|it| span(&it.load_s)),
        "recovery": phases.and_then(|it| it.recovery_s.as_ref()).map(span),
        "rest_bpm": rounded(test.rest_bpm),
        "peak": test.peak.map(point),
        "exhausted": (!test.estimates.is_empty()).then_some(test.exhausted),
        "recovery_1min_bpm": rounded(test.recovery_bpm[0]),
        "recovery_2min_bpm": rounded(test.recovery_bpm[1]),
        "artefacts_pct": rounded(test.artefacts_pct),
        "estimates1": estimates(0),
        "estimates2": estimates(1),
        "lactate": test.lactate.iter().map(lactate_sample).collect::<Value>(),
        "lactate_thresholds": test.lactate_thresholds.iter().map(lactate_threshold).collect::<Map<_, _>>(),
    })
}
