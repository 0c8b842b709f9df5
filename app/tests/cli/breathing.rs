//! The breathing rate against marked breaths, and in people who move.

use crate::support::score;
use crate::waves::row;

#[test]
fn breathing_agrees_with_bidmc_or_is_absent() {
    let Some(report) = score("breathing", "bidmc", "--lead all") else { return };
    let [records, right, wrong, ..] = row(&report, "records")[..] else { panic!("{report}") };
    assert!(right >= 0.7 * records && wrong <= 0.1 * records, "{report}");
}

#[test]
fn no_runner_breathes_slowly() {
    let Some(report) = score("breathing", "moving", "--lead all") else { return };
    assert!(row(&report, "slowest")[0] >= 12.0, "{report}");
}
