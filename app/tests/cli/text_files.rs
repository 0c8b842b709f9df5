//! Other tools' text files, through `info` and `beats`.

use std::fs;

use serde_json::json;

use crate::support::{Folder, data, mitdb_counts};

fn with_sample(name: &str) -> Option<Folder> {
    let folder = Folder::new();
    fs::copy(data(name)?, folder.path("file")).unwrap();
    Some(folder)
}

fn beat_times(folder: &Folder, flags: &str) -> Vec<f64> {
    let csv = folder.run(&format!("beats file{flags}")).success();
    csv.lines().skip(1).map(|line| line.split_once(',').unwrap().1.parse().unwrap()).collect()
}

#[test]
fn every_layout_gives_the_same_20_seconds() {
    for (name, flags, rate_hz, leads, scale) in [
        ("arduino-one-line.txt", " --rate 200", 200.0, json!(["Lead 1"]), None),
        ("arduino-time-last.txt", "", 500.0, json!(["Lead 1"]), None),
        ("openbci.txt", "", 250.0, json!(["EXG 0", "EXG 1"]), Some(0.001)),
        ("opensignals.txt", "", 1000.0, json!(["A2"]), Some(3.0 / 1024.0)),
        ("polar-ecg.txt", "", 130.0, json!(["ecg"]), Some(0.001)),
        ("serial-monitor.txt", "", 200.0, json!(["Lead 1"]), None),
        ("spreadsheet-sv.csv", "", 250.0, json!(["II", "V1"]), Some(1.0)),
        ("watch-de.csv", "", 511.562, json!(["I"]), Some(0.001)),
        ("watch-en.csv", "", 513.625, json!(["I"]), Some(0.001)),
    ] {
        let Some(folder) = with_sample(&format!("formats/text/{name}")) else { return };
        let info = folder.run(&format!("info file --json{flags}")).json();
        let found = (info["sample_rate_hz"].as_f64(), &info["leads"], info["mv_per_count"][0].as_f64(), &info["gaps"]);
        assert_eq!(found, (Some(rate_hz), &leads, scale, &json!([])), "{name}");
        assert!((info["duration_s"].as_f64().unwrap() - 20.0).abs() < 0.005, "{name}");
        let times = beat_times(&folder, flags);
        assert_eq!((times.len(), (22.0 * 60.0 / (times[22] - times[0])).round()), (23, 67.0), "{name}");
    }
}

#[test]
fn a_file_with_no_rate_names_the_flag() {
    let Some(folder) = with_sample("formats/text/arduino-one-line.txt") else { return };
    folder.run("info file").failure(1, &["--rate"]);
}

#[test]
fn mdh_sweeps_keep_their_places() {
    let Some(folder) = with_sample("formats/text/mdh-log.txt") else { return };
    let info = folder.info("file");
    assert_eq!((&info["leads"], &info["samples"]), (&json!(["aVL", "I", "-aVR"]), &json!(6174 + 3100)));
    assert!((info["gaps"][0]["duration_s"].as_f64().unwrap() - (9.0 - 4.525)).abs() < 0.002);
}

#[test]
fn a_digitized_beat_is_resampled() {
    let Some(folder) = with_sample("formats/text/digitized-beat.csv") else { return };
    let info = folder.info("file");
    assert_eq!((&info["sample_rate_hz"], &info["samples"]), (&json!(1000.0), &json!(601)));
}

#[test]
fn rr_intervals_give_beats_but_no_replay() {
    let Some(folder) = with_sample("formats/text/rr.txt") else { return };
    let times = beat_times(&folder, "");
    assert_eq!((times.len(), &times[..3]), (342, &[0.0, 0.869, 1.744][..]));
    assert_eq!(folder.info("file")["duration_s"], times[341]);
    folder.run("record file --out out.h5").failure(1, &["RR intervals alone"]);
    folder.run("info file --content samples").failure(1, &["--rate"]);
}

#[test]
fn exercise_tests_keep_their_time_axis() {
    for number in (1..=17).step_by(2) {
        let Some(folder) = with_sample(&format!("actes/test{number:02}.csv")) else { return };
        let text = fs::read_to_string(folder.path("file")).unwrap();
        let cell = |line: Option<&str>, at| line.unwrap().split(',').nth(at).unwrap().parse::<f64>().unwrap();
        let end_s = cell(text.lines().last(), 0) + cell(text.lines().nth(1), 1) / 1000.0;
        assert!((folder.info("file")["duration_s"].as_f64().unwrap() - end_s).abs() < 0.002, "test {number}");
    }
}

#[test]
fn bare_counts_are_never_taken_for_rr_intervals() {
    let Some(mitdb) = data("mitdb") else { return };
    let folder = Folder::new();
    let files = fs::read_dir(mitdb).unwrap().map(|file| file.unwrap().path());
    for header in files.filter(|path| path.extension().is_some_and(|extension| extension == "hea")) {
        let counts: Vec<_> = mitdb_counts(&header).iter().take(7200).map(|frame| frame[0].to_string()).collect();
        fs::write(folder.path("file"), counts.join("\n")).unwrap();
        folder.run("info file").failure(1, &["--rate HZ"]);
    }
}
