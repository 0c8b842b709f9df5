//! Signal quality and beats in noise, against the labels of the public databases.

use crate::support::{Folder, data};

/// What `scripts/score` prints, as rows of words.
fn score(part: &str, database: &str, rest: &str) -> Option<Vec<Vec<String>>> {
    const RUN: &str = "import os, runpy
os.environ['ISOLINE'], sys.path[0] = sys.argv[1:3]
sys.argv = ['score', sys.argv[3], sys.argv[4], *sys.argv[5].split()]
runpy.run_module('scoring', run_name='__main__')";
    let (isoline, scripts) = (env!("CARGO_BIN_EXE_isoline"), concat!(env!("CARGO_MANIFEST_DIR"), "/../scripts"));
    let table = Folder::new().python(RUN, &[&isoline, &scripts, &part, &data(database)?, &rest]);
    Some(table.lines().map(|line| line.split_whitespace().map(String::from).collect()).collect())
}

fn figure(table: &[Vec<String>], row: &str, column: usize) -> f64 {
    table.iter().find(|words| words[0] == row).unwrap()[column].parse().unwrap()
}

#[test]
fn f1_on_noise_stress_is_at_least_95_percent() {
    let Some(table) = score("stress", "mitdb", "118 119") else { return };
    assert!(figure(&table, "pooled", 4) >= 95.0, "{table:?}");
}

#[test]
fn noise_is_marked_and_abnormal_beats_are_not() {
    // The noise is on for 43 % of the time.
    let Some(table) = score("quality", "nstdb", "118e24 118e_6") else { return };
    assert!(figure(&table, "118e24", 1) < 5.0, "{table:?}");
    assert!((40.0..48.0).contains(&figure(&table, "118e_6", 1)), "{table:?}");
    // Paced beats, bundle branch block, bigeminy, atrial fibrillation and ventricular tachycardia.
    let Some(table) = score("quality", "mitdb", "102 109 119 201 223") else { return };
    assert!(figure(&table, "mean", 1) < 1.0, "{table:?}");
}
