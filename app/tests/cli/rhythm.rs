//! AF and HRV from `isoline analyze`, against the labels of public records and against other toolkits.

use crate::support::score;

fn check(part: &str, database: &str, args: &str, expected: &str) {
    let Some(report) = score(part, database, args) else { return };
    assert!(report.contains(expected), "{report}");
}

#[test]
fn af_is_found_from_the_intervals_of_the_af_database() {
    check("rhythm", "afdb", "--intervals qrs --min-sensitivity 95 --min-specificity 96", "pooled: sensitivity");
}

#[test]
fn hrv_agrees_with_neurokit_and_scipy() {
    check("hrv", "mitdb", "112 115 122 --max-difference 1", "in 3 records");
}
