//! Boards with no framing or no clock, through the real binary: the AD8232 sketch, fast text and bare samples.

use std::ops::Range;
use std::time::{Duration, Instant};

use crate::support::{Folder, Pty, Run};

const BYTES_PER_S: f64 = 960.0;
const RR_S: f64 = 0.8;
const SECONDS: f64 = 20.0;

/// What the sketch prints when the full UART is its only clock, and the values among that.
fn ad8232(baseline: f64, off_s: &[Range<f64>]) -> (Vec<u8>, Vec<i64>) {
    let (mut bytes, mut values) = (Vec::new(), Vec::new());
    while let at_s = bytes.len() as f64 / BYTES_PER_S
        && at_s < SECONDS + 2.0
    {
        if off_s.iter().any(|off| off.contains(&at_s)) {
            bytes.extend(b"!\r\n");
            continue;
        }
        let wave = |centre_s: f64, width_s: f64| (-((at_s % RR_S - centre_s) / width_s).powi(2)).exp();
        let ecg = 25.0 * wave(0.15, 0.03) + 500.0 * wave(0.3, 0.015) + 90.0 * wave(0.55, 0.06);
        let value = (baseline + ecg + 12.0 * (at_s * 15.0).sin()).clamp(0.0, 1023.0) as i64;
        bytes.extend(format!("{value}\r\n").bytes());
        values.push(value);
    }
    (bytes, values)
}

fn heart_rate_bpm(folder: &Folder) -> f64 {
    folder.run("analyze out.h5 --json").json()["heart_rate_bpm"].as_f64().unwrap()
}

fn record_ad8232(baseline: f64, off_s: &[Range<f64>]) {
    let (folder, mut pty) = (Folder::new(), Pty::open());
    let (bytes, values) = ad8232(baseline, off_s);
    let command = format!("record {} --out out.h5 --seconds {SECONDS}", pty.path);
    let recorder = folder.isoline(&command).start();
    let began = Instant::now();
    for (piece, number) in bytes.chunks(4).zip(1_u32..) {
        std::thread::sleep(
            Duration::from_secs_f64(4.0 * f64::from(number) / BYTES_PER_S).saturating_sub(began.elapsed()),
        );
        pty.send(piece);
    }
    recorder.wait().success();

    let bpm = heart_rate_bpm(&folder);
    assert!((bpm * RR_S / 60.0 - 1.0).abs() < 0.01, "{bpm}");
    let script = "f = h5py.File('out.h5'); s = f['samples']; v = s[:, 0]; off = v == s.attrs['missing_value']
edges = np.flatnonzero(np.diff(np.r_[0, off, 0])).reshape(-1, 2)
print([v[~off].tolist(), (np.diff(edges)[:, 0] / s.attrs['sample_rate_hz']).tolist()])";
    let (stored, durations_s): (Vec<i64>, Vec<f64>) = serde_json::from_str(&folder.python(script, &[])).unwrap();
    assert!(values.starts_with(&stored) && stored.len() > values.len() * 3 / 4);
    assert_eq!(durations_s.len(), off_s.len());
    for (duration_s, off) in durations_s.iter().zip(off_s) {
        assert!((duration_s / (off.end - off.start) - 1.0).abs() < 0.02, "{durations_s:?}");
    }
}

#[test]
fn the_ad8232_keeps_time_from_a_start_with_a_lead_off() {
    record_ad8232(512.0, &[0.0..3.0, 9.6..13.6]);
}

#[test]
fn the_ad8232_keeps_time_between_two_and_three_digits() {
    record_ad8232(92.0, &[6.4..9.6, 12.8..15.2]);
}

#[test]
fn the_ad8232_keeps_time_between_three_and_four_digits() {
    record_ad8232(970.0, &[6.4..9.6, 12.8..15.2]);
}

#[test]
fn the_ad8232_stand_in_is_paced_by_its_port() {
    let folder = Folder::new();
    let mut device = folder.isoline("simulate --pty --protocol text --baud 9600 --channels 1").start();
    folder.run(&format!("record {} --out out.h5 --seconds 8", device.stdout_line())).success();
    let info = folder.info("out.h5");
    assert!((info["sample_rate_hz"].as_f64().unwrap() / 192.0 - 1.0).abs() < 0.005, "{info}");
}

#[test]
fn ten_thousand_lines_a_second_lose_nothing() {
    let folder = Folder::new();
    let mut device = folder.isoline("simulate --pty --protocol text --rate 10000").start();
    folder.run(&format!("record {} --out out.h5 --seconds 4", device.stdout_line())).success();
    folder.run("simulate --out sent.h5 --rate 10000 --seconds 8").success();
    let script = "got, sent = (h5py.File(name)['samples'][:] for name in ['out.h5', 'sent.h5'])
assert len(got) > 30000
np.testing.assert_array_equal(got, sent[:len(got)])";
    folder.python(script, &[]);
}

#[test]
fn a_raw_stand_in_is_recorded_and_a_slip_in_its_bytes_is_marked() {
    const RAW: &str = "--protocol raw --sample-type s12le --leads I,II,III --rate 2000";
    let folder = Folder::new();
    let mut device = folder.isoline(&format!("simulate --pty {RAW}")).start();
    folder
        .run(&format!("record {} {RAW} --out out.h5 --capture out.bytes --seconds 4", device.stdout_line()))
        .success();
    let mut bytes = std::fs::read(folder.path("out.bytes")).unwrap();
    bytes.remove(6 * 5000 + 2);
    std::fs::write(folder.path("slipped.bytes"), bytes).unwrap();
    folder.run(&format!("record slipped.bytes {RAW} --out slipped.h5 --seconds 4")).success();
    let script = "whole, slipped = h5py.File('out.h5'), h5py.File('slipped.h5')
a, b = whole['samples'][:], slipped['samples'][:]
assert np.ptp(a[:, 1]) > 400 and np.abs(a[:, 1] - a[:, 0] - a[:, 2]).max() < 100
assert np.flatnonzero((a != b).any(axis=1)).tolist() == [5000]
assert len(whole['events']) == 0 and 'realigned' in str(slipped['events'][:])";
    folder.python(script, &[]);
    folder.run("record sim --out no.h5 --sample-type s8").failure(2, &["--protocol raw"]);
}
