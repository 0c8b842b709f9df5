//! AF and HRV from `isoline analyze`, against the labels of public records and against other toolkits.

use crate::support::{Folder, data};

const SCORE: &str = "import os, runpy
_, scripts, os.environ['ISOLINE'], part, folder, rest = sys.argv
sys.path.insert(0, scripts)
sys.argv = ['score', part, folder, *rest.split()]
runpy.run_module('scoring', run_name='__main__')";

/// The script fails where a figure misses its limit.
fn score(part: &str, database: &str, rest: &str, expected: &str) {
    let Some(records) = data(database) else { return };
    let (scripts, isoline) = (concat!(env!("CARGO_MANIFEST_DIR"), "/../scripts"), env!("CARGO_BIN_EXE_isoline"));
    let report = Folder::new().python(SCORE, &[&scripts, &isoline, &part, &records, &rest]);
    assert!(report.contains(expected), "{report}");
}

#[test]
fn af_is_found_from_the_intervals_of_the_af_database() {
    score("rhythm", "afdb", "--intervals qrs --min-sensitivity 95 --min-specificity 96", "pooled: sensitivity");
}

#[test]
fn hrv_agrees_with_neurokit_and_scipy() {
    score("hrv", "mitdb", "112 115 122 --max-difference 1", "in 3 records");
}
