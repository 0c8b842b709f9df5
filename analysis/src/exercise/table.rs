//! Every trend, load, effort and lactate value on one time axis, as CSV.

use std::io::{self, Write};

use super::{ExerciseTest, Series, Trend};

impl ExerciseTest {
    /// A row for each trend, and one of its own for a reading between two of them.
    pub fn write_table(&self, out: &mut impl Write) -> io::Result<()> {
        let keys = Series::ALL.map(|series| series.key).join(",");
        writeln!(out, "time_s,phase,{keys},power_w,effort_rpe,lactate_mmol_per_l")?;
        let lactate: Vec<_> = self.lactate.iter().map(|it| (it.time_s, it.mmol_per_l)).collect();
        let entered = lactate.iter().chain(&self.effort).map(|it| it.0);
        let mut times_s: Vec<_> = self.trends.iter().map(|it| it.time_s).chain(entered).collect();
        times_s.sort_by(f64::total_cmp);
        times_s.dedup();
        for time_s in times_s {
            let trend = self.nearest_trend(time_s);
            let now = |values: &[(f64, f64)]| values.iter().find(|it| it.0 == time_s).map(|it| it.1);
            let figures = Series::ALL.map(|series| trend.and_then(series.value));
            write!(out, "{time_s:.3},{}", self.phase_at(time_s))?;
            for value in figures.into_iter().chain([self.power_at(time_s), now(&self.effort), now(&lactate)]) {
                write!(out, ",{}", value.map_or(String::new(), |value| ((value * 1e3).round() / 1e3).to_string()))?;
            }
            writeln!(out)?;
        }
        Ok(())
    }

    fn nearest_trend(&self, time_s: f64) -> Option<&Trend> {
        let reach_s = super::course::STEP_S / 2.0;
        let first = self.trends.get(self.trends.partition_point(|it| it.time_s < time_s - reach_s));
        first.filter(|it| it.time_s <= time_s + reach_s)
    }

    fn phase_at(&self, time_s: f64) -> &'static str {
        let Some(it) = &self.phases else { return "" };
        let named = [("load", Some(&it.load_s)), ("rest", it.rest_s.as_ref()), ("recovery", it.recovery_s.as_ref())];
        let holds = |span_s: &std::ops::Range<f64>| (span_s.start..=span_s.end).contains(&time_s);
        named.into_iter().find(|(_, span_s)| span_s.is_some_and(holds)).map_or("", |(name, _)| name)
    }
}
