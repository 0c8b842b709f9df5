//! A test's results in words, for the terminal, the report and the window.

use std::ops::Range;

use isoline_signal::exact_clock;

use super::{ExerciseTest, LactateThreshold, Point, Threshold, Zone};

const ABSENT: &str = "–";

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Line {
    pub title: String,
    /// With its units; a dash where it is absent.
    pub value: String,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Section {
    pub title: &'static str,
    pub lines: Vec<Line>,
    /// A sentence to show under the lines, which may need wrapping.
    pub note: Option<String>,
}

fn line(title: impl Into<String>, value: Option<String>) -> Line {
    Line { title: title.into(), value: value.unwrap_or_else(|| ABSENT.into()) }
}

fn listed(parts: impl IntoIterator<Item = Option<String>>) -> Option<String> {
    Some(parts.into_iter().flatten().collect::<Vec<_>>().join(", ")).filter(|text| !text.is_empty())
}

fn whole(value: Option<f64>, unit: &str) -> Option<String> {
    value.map(|value| format!("{value:.0} {unit}"))
}

fn brief(point: Option<Point>) -> Option<String> {
    listed([whole(Some(point?.heart_rate_bpm), "bpm"), whole(point?.power_w, "W")])
}

fn between(from: Option<Point>, to: Option<Point>) -> Option<String> {
    let span = |value: fn(Point) -> Option<f64>, unit: &str| match (from.map(value), to.map(value)) {
        (Some(from), Some(to)) => Some(format!("{:.0}–{:.0} {unit}", from?, to?)),
        (Some(from), None) => whole(from, unit),
        (None, to) => whole(to?, unit),
    };
    listed([span(|it| Some(it.heart_rate_bpm), "bpm"), span(|it| it.power_w, "W")])
}

fn threshold_section(title: &'static str, it: &Threshold) -> Section {
    let lines = vec![
        line("Estimate", brief(Some(it.point))),
        line("Range, 8 in 10", between(Some(it.low), Some(it.high))),
        line("Reached at", Some(exact_clock(it.point.time_s, 0))),
    ];
    Section { title, lines, note: Some(format!("From {}.", it.method)) }
}

fn zone_line(zone: &Zone) -> Line {
    let word = match (zone.from, zone.to) {
        (None, _) => "below ",
        (_, None) => "above ",
        _ => "",
    };
    line(zone.title, between(zone.from, zone.to).map(|span| format!("{word}{span}")))
}

fn lactate_line(it: &LactateThreshold) -> Line {
    line(it.title, listed([whole(it.heart_rate_bpm, "bpm"), whole(it.power_w, "W")]))
}

impl ExerciseTest {
    /// Those that have something to say, the most important first.
    pub fn sections(&self) -> Vec<Section> {
        let section = |title, lines| Section { title, lines, note: None };
        let titled = ["Threshold 1, aerobic", "Threshold 2, anaerobic"].into_iter().zip(&self.thresholds);
        let mut all: Vec<_> = titled.filter_map(|(title, it)| Some(threshold_section(title, it.as_ref()?))).collect();
        let title = if all.is_empty() { "No threshold" } else { "One threshold only" };
        all.push(Section { title, lines: Vec::new(), note: self.reason.clone() });
        all.push(section("Training zones", self.zones.iter().map(zone_line).collect()));
        all.push(section("Lactate thresholds", self.lactate_thresholds.iter().map(lactate_line).collect()));
        all.extend(self.course_section());
        for (threshold, title) in ["Single estimates, threshold 1", "Single estimates, threshold 2"].iter().enumerate()
        {
            let own = self.estimates.iter().filter(|it| it.threshold == threshold);
            all.push(section(title, own.map(|it| line(it.title(), brief(it.point))).collect()));
        }
        all.retain(|it| !it.lines.is_empty() || it.note.is_some());
        all
    }

    fn course_section(&self) -> Option<Section> {
        let phases = self.phases.as_ref()?;
        let span = |span_s: Option<&Range<f64>>| {
            span_s.map(|it| format!("{}–{}", exact_clock(it.start, 0), exact_clock(it.end, 0)))
        };
        let lines = vec![
            line("Rest", listed([span(phases.rest_s.as_ref()), whole(self.rest_bpm, "bpm")])),
            line("Load", span(Some(&phases.load_s))),
            line("Recovery", span(phases.recovery_s.as_ref())),
            line("Peak", brief(self.peak)),
            line("Fall after 1 minute", whole(self.recovery_bpm[0], "bpm")),
            line("Fall after 2 minutes", whole(self.recovery_bpm[1], "bpm")),
            line("Artefacts under load", self.artefacts_pct.map(|pct| format!("{pct:.1} %"))),
        ];
        let effort = if self.exhausted { "Taken as a test to exhaustion." } else { "The peak rate is not used." };
        Some(Section { title: "The test", lines, note: (!self.estimates.is_empty()).then(|| effort.into()) })
    }
}
