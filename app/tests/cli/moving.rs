//! What is said of healthy people who move.

use crate::support::score;
use crate::waves::row;

#[test]
fn people_who_move_have_normal_beats_and_no_alarm() {
    let limits = "--lead all --max-not-n 0.5 --max-episodes 1 --max-alarms 0";
    let Some(report) = score("moving", "moving", limits) else { return };
    assert!(["run", "treadmill"].iter().all(|records| row(&report, records)[4] <= 5.0), "{report}");
}

#[test]
fn normal_sinus_rhythm_has_no_false_ectopic_beats() {
    let records = "sel16265 sel16273 sel16483 sel16773 sel16795 sel17453 --lead all";
    let Some(report) = score("classes", "qtdb", records) else { return };
    assert!(row(&report, "N:")[1] >= 99.9, "{report}");
}
