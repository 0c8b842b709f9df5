//! Tables and charts.

use isoline_analysis::Figure;

use crate::document::{AMBER, Area, BLACK, Color, Document, GREY, Ink, RULE};

pub const BODY: Ink = Ink::new(2.9, BLACK);
pub const FAINT: Ink = Ink::new(2.9, GREY);
pub const SMALL: Ink = Ink::new(2.3, GREY);
pub const ROW_MM: f32 = 4.4;
const NOTE_LINE_MM: f32 = 3.0;

/// To the nearest second.
pub fn clock(seconds: f64) -> String {
    isoline_signal::exact_clock(seconds, 0)
}

pub struct Row {
    pub name: String,
    pub value: String,
    pub flagged: bool,
}

impl Row {
    pub fn new(name: impl Into<String>, value: impl Into<String>) -> Self {
        Self { name: name.into(), value: value.into(), flagged: false }
    }

    pub fn whole(name: &str, value: Option<f64>, unit: &str) -> Self {
        Self::new(name, value.map_or("–".into(), |value| format!("{value:.0} {unit}")))
    }

    pub fn of(figure: &Figure) -> Self {
        let unit = if figure.value.is_some() { figure.unit } else { "" };
        let value = format!("{} {unit} {}", figure.text(), figure.flag().unwrap_or_default()).replace(" °", "°");
        Self { name: figure.title.into(), value: value.trim_end().into(), flagged: figure.flag().is_some() }
    }
}

impl Document {
    pub fn heading(&mut self, area: &mut Area, title: &str) {
        let line = area.cut_top(6.0);
        self.text(title, [line.x, line.y + 3.6], Ink::new(3.1, BLACK).bold());
    }

    /// Writes small text, wrapped to the width of the area.
    pub fn note(&mut self, area: &mut Area, text: &str) {
        let mut lines: Vec<String> = Vec::new();
        for word in text.split(' ') {
            match lines.last_mut().filter(|line| self.width_of(&format!("{line} {word}"), SMALL) <= area.width) {
                Some(line) => *line = format!("{line} {word}"),
                None => lines.push(word.into()),
            }
        }
        for text in lines {
            let line = area.cut_top(NOTE_LINE_MM);
            self.text(&text, [line.x, line.bottom() - 0.3], SMALL);
        }
    }

    pub fn table(&mut self, area: &mut Area, rows: impl IntoIterator<Item = Row>) {
        for row in rows {
            let line = area.cut_top(ROW_MM);
            self.line([[line.x, line.y], [line.right(), line.y]], 0.1, RULE);
            let ink = if row.flagged { Ink::new(2.9, AMBER).bold() } else { BODY };
            let name = self.elide(&row.name, line.width - self.width_of(&row.value, ink) - 2.0, FAINT);
            self.text(&name, [line.x, line.y + 3.2], FAINT);
            self.text(&row.value, [line.right(), line.y + 3.2], ink.right());
        }
    }
}

/// The first of 1, 2, 5, 10, … that is at least `least`.
fn round_step(least: f64) -> f64 {
    let decade = 10f64.powf(least.max(1e-9).log10().floor());
    [1.0, 2.0, 5.0].into_iter().map(|digit| digit * decade).find(|step| *step >= least).unwrap_or(10.0 * decade)
}

#[derive(Clone, Copy)]
pub struct Axis {
    low: f64,
    high: f64,
    step: f64,
    is_time: bool,
}

impl Axis {
    /// Round limits around `values`, at least `least_span` apart.
    pub fn around(values: impl IntoIterator<Item = f64>, least_span: f64) -> Option<Self> {
        let finite = values.into_iter().filter(|value| value.is_finite());
        let (low, high) = finite.fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
        let margin = (least_span - (high - low)).max(0.0) / 2.0;
        let step = round_step((high - low + 2.0 * margin) / 5.0);
        let (low, high) =
            (low <= high).then(|| (((low - margin) / step).floor() * step, ((high + margin) / step).ceil() * step))?;
        Some(Self { low, high, step, is_time: false })
    }

    pub fn time(duration_s: f64) -> Self {
        let steps_s = [1.0, 2.0, 5.0, 10.0, 30.0, 60.0, 120.0, 300.0, 600.0, 1800.0, 3600.0, 7200.0, 21_600.0];
        let step = steps_s
            .into_iter()
            .find(|step| duration_s / step <= 12.0)
            .unwrap_or(3600.0 * round_step(duration_s / 43_200.0));
        Self { low: 0.0, high: duration_s.max(1e-3), step, is_time: true }
    }

    pub fn starting_at(self, low: f64) -> Self {
        Self { low, high: low + self.high - self.low, ..self }
    }

    /// With fewer labels, for a narrow chart.
    pub fn sparse(self) -> Self {
        Self { step: 2.0 * self.step, ..self }
    }

    fn share(&self, value: f64) -> f32 {
        ((value - self.low) / (self.high - self.low)) as f32
    }

    fn ticks(self) -> impl Iterator<Item = (f64, String)> {
        let values = (0..100)
            .map(move |count| self.low + f64::from(count) * self.step)
            .take_while(move |value| *value <= self.high + 1e-9);
        values.map(move |value| {
            (value, if self.is_time { clock(value) } else { ((value * 1e3).round() / 1e3).to_string() })
        })
    }
}

pub struct Chart {
    pub area: Area,
    x: Axis,
    y: Axis,
}

impl Chart {
    /// Draws the title and the axes.
    pub fn new(document: &mut Document, mut area: Area, title: &str, x: Axis, y: Axis) -> Self {
        document.heading(&mut area, title);
        let chart = Self {
            area: Area { x: area.x + 8.0, y: area.y + 1.0, width: area.width - 10.0, height: area.height - 8.0 },
            x,
            y,
        };
        for (value, label) in y.ticks() {
            let [left, y] = chart.at(x.low, value);
            document.line([[left, y], [chart.area.right(), y]], 0.1, RULE);
            document.text(&label, [left - 1.2, y + 0.8], SMALL.right());
        }
        for (value, label) in x.ticks() {
            let [x, bottom] = chart.at(value, y.low);
            document.line([[x, bottom], [x, bottom + 1.0]], 0.15, GREY);
            document.text(&label, [x, bottom + 3.6], SMALL.centred());
        }
        chart
    }

    pub fn at(&self, x: f64, y: f64) -> [f32; 2] {
        [self.area.x + self.x.share(x) * self.area.width, self.area.bottom() - self.y.share(y) * self.area.height]
    }

    /// NaN breaks the line.
    pub fn plot(&self, document: &mut Document, points: impl IntoIterator<Item = (f64, f64)>, color: Color) {
        document
            .clipped(self.area, |document| document.line(points.into_iter().map(|(x, y)| self.at(x, y)), 0.3, color));
    }

    pub fn scatter(
        &self,
        document: &mut Document,
        points: impl IntoIterator<Item = (f64, f64)>,
        size_mm: f32,
        color: Color,
    ) {
        document.clipped(self.area, |document| {
            document.dots(points.into_iter().map(|(x, y)| self.at(x, y)), size_mm, color)
        });
    }
}
