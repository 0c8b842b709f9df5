//! A recording under kills and bad disks, followed while it grows, and from the first release.

use std::fs;
use std::process::Command;

use serde_json::json;

use crate::support::{Folder, Run, script, wait_until};

fn check_faults(args: &str) {
    script("fault_checks", args).run().success();
}

#[test]
fn a_kill_costs_at_most_a_second_and_falsifies_nothing() {
    check_faults("kills --kills 6 --settle");
}

#[test]
fn a_full_disk_is_foretold_and_leaves_a_finished_file() {
    check_faults("full-disk");
}

#[test]
fn a_failing_disk_keeps_what_was_written() {
    check_faults("failing-disk");
}

#[test]
fn a_stalled_disk_costs_nothing() {
    check_faults("stalled-disk --stall 1");
}

#[test]
fn a_limit_on_file_size_is_an_error_and_not_a_signal() {
    let folder = Folder::new();
    folder.run("simulate --seconds 900 --out whole.h5").success();
    let mut limited = Command::new("prlimit");
    limited.args(["--fsize=200000", env!("CARGO_BIN_EXE_isoline"), "simulate", "--play"]);
    limited.arg(folder.path("whole.h5")).arg("--out");
    limited.arg(folder.path("out.h5")).run().failure(1, &["size limit", "is kept"]);
    let script = "kept, whole = (h5py.File(name)['samples'][:] for name in ['out.h5', 'whole.h5'])
assert len(kept) > 10000 and (kept == whole[:len(kept)]).all()";
    folder.python(script, &[]);
}

#[test]
fn a_growing_file_is_followed_and_never_replaced() {
    let folder = Folder::new();
    let recorder = folder.isoline("record sim --out out.h5").start();
    wait_until("the recording starts", || folder.path("out.h5").exists());
    let samples = || folder.info("out.h5")["samples"].as_u64().unwrap();
    let first = samples();
    wait_until("`info` sees it grow", || samples() > first);
    let script = "import time
samples = h5py.File('out.h5', swmr=True)['samples']
first = len(samples)
while len(samples) == first:
    time.sleep(0.05)
    samples.refresh()
np.save('seen', samples[:])";
    folder.python(script, &[]);
    folder.run("simulate --out out.h5 --force").failure(1, &["being recorded"]);
    recorder.signal(libc::SIGTERM);
    recorder.wait().success();
    folder.python("seen = np.load('seen.npy')\nassert (h5py.File('out.h5')['samples'][:len(seen)] == seen).all()", &[]);
}

#[test]
fn a_deleted_file_is_noticed_and_rescued() {
    let folder = Folder::new();
    let recorder = folder.isoline("record sim --out out.h5").start();
    wait_until("the recording is deleted", || fs::remove_file(folder.path("out.h5")).is_ok());
    recorder.wait().failure(1, &["deleted", "out-rescued.h5"]);
    assert_eq!(folder.files(), ["out-rescued.h5"]);
    folder.python("assert len(h5py.File('out-rescued.h5')['samples']) > 0", &[]);
}

#[test]
fn a_dead_recorder_s_file_is_found_wherever_it_is() {
    let (folder, elsewhere) = (Folder::new(), Folder::new());
    let path = folder.path("").canonicalize().unwrap().join("out.h5");
    let is_offered = || isoline_monitor::unfinished_recordings(&elsewhere.path("")).contains(&path);
    // With this process's own register, which Cargo puts in the build folder.
    let recorder = Command::new(env!("CARGO_BIN_EXE_isoline")).args(["record", "sim", "--out"]).arg(&path).start();
    wait_until("it records", || path.exists() && folder.info("out.h5")["samples"] != 0);
    assert!(!is_offered());
    drop(recorder);
    assert!(is_offered());

    fs::copy(&path, elsewhere.path("copy.h5")).unwrap();
    assert!(isoline_monitor::unfinished_recordings(&elsewhere.path("")).iter().any(|path| path.ends_with("copy.h5")));
    assert!(folder.run("info out.h5").stderr().contains("has been recovered"));
    assert!(!is_offered());
}

#[test]
fn a_register_that_cannot_be_written_harms_no_recording() {
    let folder = Folder::new();
    fs::write(folder.path("state"), "not a folder").unwrap();
    folder.isoline("simulate --out out.h5 --seconds 1").env("XDG_STATE_HOME", folder.path("state")).run().success();
    assert_eq!(folder.info("out.h5")["samples"], 500);
}

#[test]
fn a_version_1_file_opens_with_the_same_values_and_is_not_changed() {
    let (folder, bytes) = (Folder::new(), include_bytes!("../fixtures/version-1.h5"));
    fs::write(folder.path("old.h5"), bytes).unwrap();
    let modified = || folder.path("old.h5").metadata().unwrap().modified().unwrap();
    let before = modified();
    let info = folder.info("old.h5");
    assert_eq!((&info["leads"], &info["samples"]), (&json!(["I", "II", "III"]), &json!(2500)));
    assert_eq!((&info["sample_rate_hz"], &info["mv_per_count"][2]), (&json!(500.0), &json!(0.001)));
    assert_eq!((&info["stored_beats"], &info["gaps"]), (&json!(6), &json!([])));
    folder.run("beats old.h5").success();

    let mut values = vec![0.0; 3 * 2500];
    isoline_recording::open(&folder.path("old.h5"), &Default::default()).unwrap().read_frames(0, &mut values).unwrap();
    // As h5py reads them, each weighted by its place from 1.
    assert_eq!(values.iter().zip(1..).map(|(value, place)| value * f64::from(place)).sum::<f64>(), 2_119_804_343.0);
    assert!(fs::read(folder.path("old.h5")).unwrap() == bytes && modified() == before);
}
