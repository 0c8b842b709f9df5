//! The classes of `isoline analyze` against the labels of the MIT-BIH Arrhythmia Database.

use crate::support::{Folder, score};

#[test]
fn ectopic_and_paced_beats_are_found_in_mit_bih() {
    let Some(report) = score("classes", "mitdb", "--min-v=90 --min-s=75 --min-q=90") else { return };
    assert!(report.contains("V: "), "{report}");
}

#[test]
fn supraventricular_beats_are_told_from_ventricular_ones() {
    let Some(report) = score("classes", "svdb", "--lead all --min-v=92 --min-s=78") else { return };
    assert!(report.contains("S: "), "{report}");
}

#[test]
fn paced_beats_are_counted_apart_from_those_that_cannot_be_told() {
    let folder = Folder::new();
    folder.run("simulate --out paced.h5 --rhythm paced --seconds 30").success();
    std::fs::write(folder.path("rr.csv"), format!("rr_ms\n{}", "800\n810\n".repeat(20))).unwrap();
    for (file, kind, words) in
        [("paced.h5", "paced_beats", "Q paced"), ("rr.csv", "unclassified_beats", "Q unclassified")]
    {
        let found = folder.run(&format!("analyze {file} --json")).json();
        let count = |value: &serde_json::Value| value.as_u64().unwrap();
        assert_eq!(count(&found["paced_beats"]) + count(&found["unclassified_beats"]), count(&found["classes"]["Q"]));
        assert!(count(&found[kind]) + 1 >= count(&found["beats"]), "{found}");
        assert!(folder.run(&format!("analyze {file}")).success().contains(words));
    }
}

#[test]
fn a_wild_sample_among_the_first_beats_makes_no_ventricular_run() {
    let folder = Folder::new();
    folder.run("simulate --out ecg.csv --leads II --rate 250 --seconds 20").success();
    let text = std::fs::read_to_string(folder.path("ecg.csv")).unwrap();
    for (wild, mv) in (20..500).step_by(30).zip([-30.0, 50.0, 1000.0].into_iter().cycle()) {
        let line = |(index, line): (usize, &str)| match line.split_once(',') {
            Some((time_s, _)) if index == wild => format!("{time_s},{mv}\n"),
            _ => format!("{line}\n"),
        };
        std::fs::write(folder.path("spoilt.csv"), text.lines().enumerate().map(line).collect::<String>()).unwrap();
        let found = folder.run("analyze spoilt.csv --json").json();
        assert!(found["classes"]["N"].as_u64() >= Some(22) && found["classes"]["V"] == 0, "at {wild}: {found}");
    }
}
