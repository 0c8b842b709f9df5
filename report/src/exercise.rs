//! The page of an exercise test: its results on the left, and the plots that they come from.

use isoline_analysis::exercise::{Estimate, ExerciseTest, LactateSample, Section, Series, Trend};

use crate::Report;
use crate::document::{AMBER, Area, BLACK, BLUE, Color, Document, GREY, Ink, RED};
use crate::parts::{Axis, Chart, ROW_MM, Row, SMALL};

const COLUMN_MM: f32 = 76.0;
const GAP_MM: f32 = 8.0;
const THRESHOLD_COLORS: [Color; 2] = [AMBER, RED];
const RANGE_COLORS: [Color; 2] = [[1.0, 0.95, 0.84], [0.99, 0.9, 0.9]];
const CAVEAT: &str = "The ECG's thresholds are estimates. They were checked against the ventilatory thresholds of nine \
    teenagers, and not against blood lactate.";

impl Report<'_> {
    pub(crate) fn exercise_page(&mut self, test: &ExerciseTest) {
        let mut area = self.begin_page(false);
        let document = &mut self.document;
        let mut column = area.cut_left(COLUMN_MM, GAP_MM);
        let sections = test.sections();
        let (main, singles) = sections.split_at(sections.len() - if test.estimates.is_empty() { 0 } else { 2 });
        main.iter().for_each(|section| document.section(&mut column, section));
        if test.thresholds.iter().any(Option::is_some) {
            document.note(&mut column, CAVEAT);
        }

        let plots = Plots::new(test);
        plots.heart_rate(document, area.cut_top(56.0));
        let half_mm = (area.width - GAP_MM) / 2.0;
        let mut cells = [(); 2]
            .map(|()| area.cut_top(39.0))
            .into_iter()
            .flat_map(|mut row| [(); 2].map(|()| row.cut_left(half_mm, GAP_MM)));
        let mut next = || cells.next().expect("there are at most four small plots");
        plots.trend(document, &mut next, "dfa_alpha1", &Estimate::ALPHA1_LEVELS);
        plots.trend(document, &mut next, "rmssd_ms", &[]);
        plots.trend(document, &mut next, "breaths_per_min", &[]);
        if test.lactate.is_empty() {
            plots.load(document, &mut next);
        } else {
            plots.lactate(document, &mut next);
        }
        area.cut_top(2.0);
        singles.iter().for_each(|section| document.section(&mut area.cut_left(half_mm, GAP_MM), section));
        document.turn_page();
    }
}

impl Document {
    fn section(&mut self, area: &mut Area, section: &Section) {
        self.heading(area, section.title);
        self.table(area, section.lines.iter().map(|line| Row::new(&line.title, &line.value)));
        section.note.iter().for_each(|note| self.note(area, note));
        area.cut_top(ROW_MM / 2.0);
    }

    fn upright(&mut self, chart: &Chart, x: f64, color: Color) {
        let [x, _] = chart.at(x, 0.0);
        self.clipped(chart.area, |it| it.line([[x, chart.area.y], [x, chart.area.bottom()]], 0.25, color));
    }

    fn level(&mut self, chart: &Chart, y: f64, width_mm: f32, color: Color) {
        let [_, y] = chart.at(0.0, y);
        self.clipped(chart.area, |it| it.line([[chart.area.x, y], [chart.area.right(), y]], width_mm, color));
    }
}

struct Plots<'a> {
    test: &'a ExerciseTest,
    time: Axis,
}

impl<'a> Plots<'a> {
    fn new(test: &'a ExerciseTest) -> Self {
        let [start_s, end_s] = [test.trends.first(), test.trends.last()].map(|it| it.map_or(0.0, |it| it.time_s));
        Self { test, time: Axis::time(end_s - start_s).starting_at(start_s) }
    }

    fn series(&self, value: impl Fn(&Trend) -> Option<f64>) -> Vec<(f64, f64)> {
        self.test.trends.iter().map(|it| (it.time_s, value(it).unwrap_or(f64::NAN))).collect()
    }

    fn mark_times(&self, document: &mut Document, chart: &Chart) {
        for (threshold, color) in self.test.thresholds.iter().zip(THRESHOLD_COLORS) {
            threshold.iter().for_each(|it| document.upright(chart, it.point.time_s, color));
        }
    }

    fn heart_rate(&self, document: &mut Document, area: Area) {
        let rates = self.series(|it| it.heart_rate_bpm);
        let Some(y) = Axis::around(rates.iter().map(|it| it.1), 40.0) else { return };
        let chart = Chart::new(document, area, "Heart rate, bpm, with each threshold and its range", self.time, y);
        let load_x = self.test.phases.as_ref().map_or(chart.area.x, |it| chart.at(it.load_s.start, 0.0)[0]);
        let found = || (0..2).filter_map(|index| Some((index, self.test.thresholds[index].as_ref()?)));
        for (index, it) in found() {
            let [low, high] = [it.low, it.high].map(|end| end.heart_rate_bpm);
            let height_mm = chart.at(0.0, low)[1] - chart.at(0.0, high)[1];
            document.level(&chart, (low + high) / 2.0, height_mm, RANGE_COLORS[index]);
        }
        for (index, it) in found() {
            let (bpm, color) = (it.point.heart_rate_bpm, THRESHOLD_COLORS[index]);
            document.level(&chart, bpm, 0.25, color);
            let place = [load_x + 1.0, chart.at(0.0, bpm)[1] - 0.9];
            document.text(&format!("Threshold {}: {bpm:.0}", index + 1), place, Ink::new(2.5, color).bold());
        }
        if let Some(phases) = &self.test.phases {
            let ends_s = [phases.load_s.start, phases.load_s.end];
            ends_s.into_iter().for_each(|time_s| document.upright(&chart, time_s, GREY));
            document.text("Load", [load_x + 1.0, chart.area.bottom() - 1.0], SMALL);
        }
        self.mark_times(document, &chart);
        chart.plot(document, rates, BLUE);
    }

    /// A plot with nothing to show takes no place.
    fn trend(&self, document: &mut Document, place: &mut impl FnMut() -> Area, key: &str, levels: &[f64]) {
        let Some(series) = Series::ALL.into_iter().find(|series| series.key == key) else { return };
        let points = self.series(series.value);
        // RMSSD at rest would flatten what matters.
        let is_loaded = |time_s: &f64| {
            self.test.phases.as_ref().is_none_or(|it| (it.load_s.start + 45.0..it.load_s.end).contains(time_s))
        };
        let scaled = points.iter().filter(|it| key != "rmssd_ms" || is_loaded(&it.0)).map(|it| it.1);
        let Some(y) = Axis::around(scaled, series.least_span / 2.0) else { return };
        let chart = Chart::new(document, place(), series.title, self.time.sparse(), y);
        levels.iter().zip(THRESHOLD_COLORS).for_each(|(&level, color)| document.level(&chart, level, 0.15, color));
        self.mark_times(document, &chart);
        chart.plot(document, points.iter().copied(), BLUE);
        chart.scatter(document, points, 0.3, BLUE);
    }

    fn load(&self, document: &mut Document, place: &mut impl FnMut() -> Area) {
        let points = self.series(|it| self.test.power_at(it.time_s));
        let Some(y) = Axis::around(points.iter().map(|it| it.1), 1.0) else { return };
        let chart = Chart::new(document, place(), "Load, W", self.time.sparse(), y);
        self.mark_times(document, &chart);
        chart.plot(document, points, BLUE);
    }

    /// Against heart rate, where the ECG's thresholds can stand beside the blood's.
    fn lactate(&self, document: &mut Document, place: &mut impl FnMut() -> Area) {
        let end_s = self.test.phases.as_ref().map_or(f64::INFINITY, |it| it.load_s.end + LactateSample::LATEST_S);
        let samples = self.test.lactate.iter().filter(|it| it.time_s < end_s);
        let points: Vec<_> = samples.filter_map(|it| Some((it.heart_rate_bpm?, it.mmol_per_l))).collect();
        let x = Axis::around(points.iter().map(|it| it.0), 20.0);
        let Some((x, y)) = x.zip(Axis::around(points.iter().map(|it| it.1).chain([0.0, 4.0]), 4.0)) else { return };
        let chart = Chart::new(document, place(), "Lactate, mmol/L, against bpm", x, y);
        for (threshold, color) in self.test.thresholds.iter().zip(THRESHOLD_COLORS) {
            threshold.iter().for_each(|it| document.upright(&chart, it.point.heart_rate_bpm, color));
        }
        chart.plot(document, points.iter().copied(), BLUE);
        chart.scatter(document, points, 1.0, BLUE);
        let mut found: Vec<_> = (self.test.lactate_thresholds.iter())
            .filter_map(|it| Some((it.title, chart.at(it.heart_rate_bpm?, it.mmol_per_l?))))
            .collect();
        found.sort_by(|one, other| other.1[1].total_cmp(&one.1[1]));
        let mut baseline = f32::MAX;
        for (title, [x, y]) in found {
            baseline = (y - 1.5).min(baseline - 2.6);
            document.dots([[x, y]], 1.2, BLACK);
            document.line([[x, y], [x - 2.0, baseline - 0.6]], 0.1, GREY);
            document.text(title, [x - 2.4, baseline], SMALL.right());
        }
    }
}
