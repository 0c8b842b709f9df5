//! Real pseudo-terminals into `record`, read back by h5py.

use std::path::Path;

use crate::support::{Folder, Pty, Run, data, mdh_frame, mitdb_counts, text_frame};

/// All 650,000 frames of a record pass in 13 s.
const FAST: &str = "--rate 50000 --seconds 13";
const FAST_HZ: f64 = 50_000.0;

/// `expected` is a Python expression of `d`, the record's counts as wfdb reads them.
fn assert_holds(folder: &Folder, record: &Path, expected: &str) {
    let script = format!(
        "import wfdb
d = wfdb.rdrecord(sys.argv[1], physical=False).d_signal
f = h5py.File('out.h5')
assert (f.attrs['format'], f.attrs['format_version']) == ('isoline', 1)
assert f['samples'].dtype.kind in 'iu' and len(d) == 650000 and len(f['gaps']) == 0
np.testing.assert_array_equal(f['samples'][:], {expected})"
    );
    folder.python(&script, &[&record.with_extension("")]);
}

#[test]
fn record_101_arrives_exactly_in_the_isoline_protocol() {
    let Some(record) = data("mitdb/101.hea") else { return };
    let folder = Folder::new();
    let mut device = folder.isoline("simulate --pty --rate 50000 --play").arg(&record).start();
    let port = device.stdout_line();
    let stats = folder.run(&format!("record {port} --out out.h5 {FAST} --stats")).json();
    assert_eq!((&stats["samples"], &stats["lost_samples"]), (&650_000.into(), &0.into()));
    assert_holds(&folder, &record, "d");
    let info = folder.info("out.h5");
    assert_eq!(info["leads"], serde_json::json!(["MLII", "V1"]));
    assert_eq!(info["mv_per_count"][0], 0.005);
}

#[test]
fn record_101_arrives_exactly_in_the_mdh_protocol() {
    let Some(record) = data("mitdb/101.hea") else { return };
    let (folder, mut pty) = (Folder::new(), Pty::open());
    // Eleven bits do not fit in ten, so the lowest goes in a channel of its own.
    let frames: Vec<_> = mitdb_counts(&record).iter().map(|[a, b]| mdh_frame([a >> 1, b >> 1, a & 1, b & 1])).collect();
    let recorder = folder.isoline(&format!("record {} --protocol mdh --out out.h5 {FAST}", pty.path)).start();
    pty.expect(b'1');
    pty.play(&frames, FAST_HZ);
    recorder.wait().success();
    pty.expect(b'0');
    assert_holds(&folder, &record, "np.hstack([d >> 1, d & 1])");
}

#[test]
fn record_101_arrives_exactly_as_text() {
    let Some(record) = data("mitdb/101.hea") else { return };
    let (folder, mut pty) = (Folder::new(), Pty::open());
    let frames: Vec<_> = mitdb_counts(&record).iter().map(|frame| text_frame(frame)).collect();
    let recorder = folder.isoline(&format!("record {} --out out.h5 {FAST}", pty.path)).start();
    pty.send(b"\r\nMLII,V1\r\n");
    pty.play(&frames, FAST_HZ);
    recorder.wait().success();
    assert_holds(&folder, &record, "d");
    assert_eq!(folder.info("out.h5")["leads"], serde_json::json!(["MLII", "V1"]));
}

#[test]
fn the_measured_rate_of_a_free_running_board_is_stored() {
    let folder = Folder::new();
    let mut device = folder.isoline("simulate --pty --protocol mdh --rate 940").start();
    let port = device.stdout_line();
    folder.run(&format!("record {port} --out out.h5 --seconds 20")).success();
    let info = folder.info("out.h5");
    assert_eq!(info["nominal_rate_hz"], 980.0);
    assert!((info["sample_rate_hz"].as_f64().unwrap() / 940.0 - 1.0).abs() < 0.002, "{info}");
    assert!((info["duration_s"].as_f64().unwrap() - 20.0).abs() < 0.05, "{info}");
    device.signal(libc::SIGTERM);
    device.wait().success();
}
