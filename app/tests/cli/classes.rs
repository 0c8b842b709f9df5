//! The classes of `isoline analyze` against the labels of the MIT-BIH Arrhythmia Database.

use crate::support::score;

#[test]
fn ectopic_and_paced_beats_are_found_in_mit_bih() {
    let Some(report) = score("classes", "mitdb", "--min-v=90 --min-s=75 --min-q=90") else { return };
    assert!(report.contains("V: "), "{report}");
}
