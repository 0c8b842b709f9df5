//! The simulator into a file, and how a recording ends.

use std::process::Command;

use serde_json::json;

use crate::support::{Folder, Run, wait_until};

#[test]
fn the_default_is_a_minute_of_three_leads_that_obey_einthoven() {
    let folder = Folder::new();
    assert_eq!(folder.run("simulate --out sim.h5 --bpm 90").success(), "");
    let info = folder.info("sim.h5");
    assert_eq!(
        (&info["leads"], &info["duration_s"], &info["gaps"]),
        (&json!(["I", "II", "III"]), &json!(60.0), &json!([]))
    );
    assert!((88..=92).contains(&info["stored_beats"].as_u64().unwrap()), "{info}");
    let script = "s = h5py.File('sim.h5')['samples']
mv = (s[:] - s.attrs['zero_count']) * s.attrs['mv_per_count']
assert 0.7 < np.ptp(mv[:, 1]) < 3 and abs(mv[:, 0] + mv[:, 2] - mv[:, 1]).max() < 0.002";
    folder.python(script, &[]);
    let text = folder.run("info sim.h5").success();
    assert!(["simulator", "0:01:00.0", "500 Hz", "III"].iter().all(|word| text.contains(word)), "{text}");
}

#[test]
fn the_source_options_apply_to_it() {
    let folder = Folder::new();
    folder.run("simulate --out some.h5 --leads v5,II --rate 250 --mv-per-count 0.005 --seconds 2.5").success();
    let info = folder.info("some.h5");
    assert_eq!((&info["leads"], &info["samples"]), (&json!(["V5", "II"]), &json!(625)));
    assert_eq!((&info["sample_rate_hz"], &info["mv_per_count"][1]), (&json!(250.0), &json!(0.005)));

    let stats = folder.run("record sim --out all.h5 --channels 16 --rate 8000 --seconds 0.5 --stats").json();
    assert_eq!((&stats["samples"], &stats["lost_samples"]), (&json!(4000), &json!(0)));
    folder.python("s = h5py.File('all.h5')['samples'][:]\nassert np.unique(s, axis=1).shape == (4000, 16)", &[]);
}

#[test]
fn ctrl_c_and_sigterm_complete_the_file() {
    for signal in [libc::SIGINT, libc::SIGTERM] {
        let folder = Folder::new();
        let recorder = folder.isoline("record sim --out out.h5 --stats").start();
        wait_until("the recording starts", || folder.path("out.h5").exists());
        recorder.signal(signal);
        let stats = recorder.wait().json();
        let stored = folder.python("print(len(h5py.File('out.h5')['samples']))", &[]);
        assert_eq!(stored.trim(), stats["samples"].to_string());
        assert_eq!(folder.files(), ["out.h5"]);
    }
}

#[test]
fn under_nohup_a_hang_up_does_not_end_the_recording() {
    let folder = Folder::new();
    let mut nohup = Command::new("nohup");
    nohup.args([env!("CARGO_BIN_EXE_isoline"), "record", "sim", "--seconds", "2", "--stats", "--out"]);
    let recorder = nohup.arg(folder.path("out.h5")).start();
    wait_until("the recording starts", || folder.path("out.h5").exists());
    recorder.signal(libc::SIGHUP);
    assert_eq!(recorder.wait().json()["samples"], 1000);
}

#[test]
fn the_python_examples_of_the_manual_run() {
    let folder = Folder::new();
    folder.run("simulate --out ecg.h5 --bpm 90").success();
    let blocks = include_str!("../../../docs/file-format.md").split("```python\n").skip(1);
    let printed: Vec<_> = blocks.map(|block| folder.python(block.split("```").next().unwrap(), &[])).collect();
    assert_eq!(printed.len(), 2);
    assert_eq!(printed[0], "['I', 'II', 'III']: 60 s, 90 beats a minute\n");
}

#[test]
fn a_closed_pipe_is_success() {
    let folder = Folder::new();
    folder.run("simulate --out sim.h5 --seconds 5").success();
    for args in ["beats sim.h5", "info sim.h5", "record sim --seconds 0.1 --out more.h5 --stats"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let status = folder.isoline(args).stdout(writer.try_clone().unwrap()).stderr(writer).status().unwrap();
        assert!(status.success(), "{args}: {status}");
    }
    assert_eq!(folder.info("more.h5")["samples"], 50);
}
