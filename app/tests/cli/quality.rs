//! Signal quality and beats in noise, against the labels of the public databases.

use crate::support::score;

fn figure(table: &str, row: &str, column: usize) -> f64 {
    let line = table.lines().find(|line| line.split_whitespace().next() == Some(row)).expect(table);
    line.split_whitespace().nth(column).unwrap().parse().unwrap()
}

#[test]
fn f1_on_noise_stress_is_at_least_95_percent() {
    let Some(table) = score("stress", "mitdb", "118 119") else { return };
    assert!(figure(&table, "pooled", 4) >= 95.0, "{table}");
}

#[test]
fn noise_is_marked_and_abnormal_beats_are_not() {
    // The noise is on for 43 % of the time.
    let Some(table) = score("quality", "nstdb", "118e24 118e_6") else { return };
    assert!(figure(&table, "118e24", 1) < 5.0, "{table}");
    assert!((40.0..48.0).contains(&figure(&table, "118e_6", 1)), "{table}");
    // Paced beats, bundle branch block, bigeminy, atrial fibrillation and ventricular tachycardia.
    let Some(table) = score("quality", "mitdb", "102 109 119 201 223") else { return };
    assert!(figure(&table, "mean", 1) < 1.0, "{table}");
}
