//! Files as sources: captured bytes, and replayed recordings.

use std::fs;
use std::process::Command;

use serde_json::json;

use crate::support::{Folder, Run, data, mdh_frame, mitdb_counts, text_frame};

#[test]
fn stored_beats_are_those_that_the_file_gives() {
    let Some(record) = data("mitdb/101.hea") else { return };
    let folder = Folder::new();
    let lines: Vec<_> = mitdb_counts(&record).iter().flat_map(|frame| text_frame(frame)).collect();
    fs::write(folder.path("bytes"), [b"\nMLII,V1\n", &lines[..]].concat()).unwrap();
    let stats = folder.run("record bytes --protocol text --rate 360 --mv-per-count 0.005 --out out.h5 --stats").json();
    assert_eq!(stats["samples"], 650_000);
    fs::write(folder.path("beats.csv"), folder.run("beats out.h5").success()).unwrap();
    let script = "stored = h5py.File('out.h5')['beats']['sample']
found = np.loadtxt('beats.csv', delimiter=',', skiprows=1)
assert 1850 < len(stored) < 1880 and stored[-1] > 650000 - 400
np.testing.assert_allclose(found[:, 1], stored / 360, atol=1e-6, rtol=0)";
    folder.python(script, &[]);
}

#[test]
fn options_shape_a_capture_and_damage_keeps_its_place() {
    let folder = Folder::new();
    let mut frames: Vec<_> = (0..1000).map(|n| mdh_frame([n, 1000 - n, 7, 9])).collect();
    frames[500..505].fill(vec![0xFF; 8]);
    fs::write(folder.path("bytes"), frames.concat()).unwrap();
    let options = "--protocol auto --rate 100 --channels 2 --leads a,b --mv-per-count 0.25 --seconds 8";
    let recorded = folder.run(&format!("record bytes {options} --out out.h5 --stats"));
    assert_eq!((&recorded.json()["samples"], &recorded.json()["lost_samples"]), (&json!(800), &json!(5)));
    assert!(recorded.stderr().contains("5 samples were lost"));
    let info = folder.info("out.h5");
    assert_eq!(info["gaps"], json!([{ "start_s": 5.0, "duration_s": 0.05 }]));
    assert_eq!((&info["leads"], &info["mv_per_count"]), (&json!(["a", "b"]), &json!([0.25, 0.25])));
    folder.python("assert h5py.File('out.h5')['samples'][799].tolist() == [799, 201]", &[]);
}

#[test]
fn lead_off_is_stored_as_an_event_and_survives_a_replay() {
    let folder = Folder::new();
    let lines = ["\n", &"512\n".repeat(100), &"!\n".repeat(50), &"513\n".repeat(100), &"!\n".repeat(25)];
    fs::write(folder.path("bytes"), lines.concat()).unwrap();
    folder.run("record bytes --protocol text --rate 100 --out out.h5").success();
    folder.run("simulate --play out.h5 --out again.h5").success();
    for file in ["out.h5", "again.h5"] {
        let info = folder.info(file);
        let summary = |event: &serde_json::Value| json!([event["kind"], event["start_s"], event["duration_s"]]);
        let events: Vec<_> = info["events"].as_array().unwrap().iter().map(summary).collect();
        assert_eq!(
            events,
            [json!(["lead_off", 1.0, 0.5]), json!(["lead_off", 2.5, 0.25]), json!(["alarm", 2.74, 0.0])],
            "{file}"
        );
    }
}

#[test]
fn a_replay_gives_the_same_samples_scale_and_start() {
    let folder = Folder::new();
    folder.run("simulate --out first.h5 --seconds 1.5").success();
    folder.run("record first.h5 --out second.h5").success();
    let script = "a, b = h5py.File('first.h5'), h5py.File('second.h5')
assert a['samples'].shape == (750, 3) and a.attrs['start_time'] == b.attrs['start_time']
assert 'simulator' in b.attrs['device']
np.testing.assert_array_equal(a['samples'], b['samples'])
for name in ['sample_rate_hz', 'leads', 'mv_per_count', 'zero_count']:
    np.testing.assert_array_equal(a['samples'].attrs[name], b['samples'].attrs[name])";
    folder.python(script, &[]);
}

#[test]
fn a_wfdb_record_is_replayed_by_its_bare_name() {
    let Some(record) = data("mitdb/101.hea") else { return };
    let folder = Folder::new();
    folder.isoline("record --out out.h5 --seconds 1 --channels 1").arg(record.with_extension("")).run().success();
    let expected: Vec<_> = mitdb_counts(&record)[..360].iter().map(|frame| [frame[0]]).collect();
    assert_eq!(folder.python("print(h5py.File('out.h5')['samples'][:].tolist())", &[]).trim(), format!("{expected:?}"));
}

#[test]
fn ctrl_c_ends_the_wait_for_a_silent_pipe() {
    let folder = Folder::new();
    Command::new("mkfifo").arg(folder.path("pipe")).run().success();
    let recorder = folder.isoline("record pipe --protocol text --rate 100 --out out.h5").start();
    // This returns once the recorder has opened its end.
    let _silent = fs::File::options().write(true).open(folder.path("pipe")).unwrap();
    recorder.signal(libc::SIGINT);
    recorder.wait().success();
    assert_eq!(folder.files(), ["pipe"]);
}
