//! Wave marks and measurements against the QT database, LUDB and the simulator.

use crate::support::{Folder, score};

/// The numbers in the row with this title.
pub fn row(report: &str, title: &str) -> Vec<f64> {
    let line = report.lines().find(|line| line.starts_with(title)).expect(report);
    line.split_whitespace().filter_map(|word| word.parse().ok()).collect()
}

#[test]
fn marks_agree_with_the_qt_database() {
    let Some(report) = score("waves", "qtdb", "--lead 1") else { return };
    for (mark, most_sd_ms) in [("p_on", 25.0), ("qrs_on", 15.0), ("qrs_off", 17.0), ("t_off", 38.0)] {
        let [_, found_pct, bias_ms, sd_ms, ..] = row(&report, mark)[..] else { panic!("{report}") };
        assert!(found_pct >= 95.0 && bias_ms.abs() <= 12.0 && sd_ms <= most_sd_ms, "{report}");
    }
}

#[test]
fn ten_seconds_of_ludb_are_measured_as_diagnosed() {
    let Some(report) = score("waves", "ludb", "--lead all") else { return };
    let share = |title| row(&report, title)[0] / row(&report, title)[1];
    assert!(share("measured") >= 0.95 && share("axis") >= 0.85 && share("af") <= 0.15, "{report}");
}

#[test]
fn the_simulator_measures_as_it_is_set() {
    let folder = Folder::new();
    folder.run("simulate --out sim.h5 --seconds 20").success();
    let summary = folder.run("analyze sim.h5 --json").json();
    for (key, range) in [("pr_ms", 148.0..172.0), ("qrs_ms", 70.0..110.0), ("axis_deg", 45.0..55.0)] {
        assert!(range.contains(&summary[key].as_f64().unwrap()), "{key} is {}", summary[key]);
    }
}
