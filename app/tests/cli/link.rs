//! Links that lose frames, fall silent and are unplugged, and `--capture`.

use std::fs;
use std::ops::Range;
use std::time::{Duration, Instant};

use serde_json::Value;

use crate::support::{Folder, Pty, Run, Running, await_line, mdh_frame, text_frame, wait_until};

const HZ: f64 = 250.0;

/// Its first channel is its own number.
fn olimex_frame(n: u16) -> Vec<u8> {
    let words = [n % 1024, n / 1024, 0, 0, 0, 0].into_iter().flat_map(u16::to_be_bytes);
    [0xA5, 0x5A, 2, n as u8].into_iter().chain(words).chain([1]).collect()
}

/// Sends each frame at its time after `began`, and catches up after a delay.
fn play(pty: &mut Pty, began: Instant, frames: Range<u16>, encode: impl Fn(u16) -> Vec<u8>) {
    for n in frames {
        let due = began + Duration::from_secs_f64(f64::from(n) / HZ);
        std::thread::sleep(due.saturating_duration_since(Instant::now()));
        pty.send(&encode(n));
    }
}

fn plug(folder: &Folder, port: &str) {
    std::os::unix::fs::symlink(port, folder.path("next")).unwrap();
    fs::rename(folder.path("next"), folder.path("port")).unwrap();
}

/// A simulated device behind the link `port`.
fn device(folder: &Folder, options: &str) -> Running {
    let mut device = folder.isoline(&format!("simulate --pty {options}")).start();
    plug(folder, &device.stdout_line());
    device
}

/// A recorder that has its first sample.
fn recorder(folder: &Folder, args: &str) -> Running {
    let recorder = folder.isoline(&format!("record {args} --out out.h5")).start();
    wait_until("the recording starts", || folder.path("out.h5").exists());
    recorder
}

/// The length of the only gap, which has a `link_lost` event of its own.
fn lost_link_s(info: &Value) -> f64 {
    let (alarms, events): (Vec<_>, Vec<_>) =
        info["events"].as_array().unwrap().iter().partition(|it| it["kind"] == "alarm");
    assert!(alarms.iter().all(|alarm| alarm["text"] != "asystole" && alarm["text"] != "lead_off"), "{info}");
    let ([gap], [event]) = (&info["gaps"].as_array().unwrap()[..], &events[..]) else { panic!("{info}") };
    assert_eq!(event["kind"], "link_lost");
    gap["duration_s"].as_f64().unwrap()
}

#[test]
fn whole_laps_keep_their_place_and_a_stall_costs_nothing() {
    let (folder, mut pty) = (Folder::new(), Pty::open());
    let mut recorder = folder.isoline(&format!("record {} --out out.h5 --seconds 14 --rate 250", pty.path)).start();
    pty.send(&(0..20).flat_map(olimex_frame).collect::<Vec<_>>());
    await_line(|| recorder.stderr_line(), "Recording olimex");
    // The first frames waited in the port, so the pace is set from here.
    let began = Instant::now() - Duration::from_secs_f64(20.0 / HZ);
    for frames in [20..500, 756..1500, 1800..2500] {
        play(&mut pty, began, frames, olimex_frame);
    }
    std::thread::sleep(Duration::from_millis(1500));
    play(&mut pty, began, 2500..3500, olimex_frame);
    recorder.wait().success();
    let script = "f = h5py.File('out.h5')
assert f['gaps'][:].tolist() == [[500, 256], [1500, 300]], f['gaps'][:]
n = np.r_[0:500, 756:1500, 1800:3500]
np.testing.assert_array_equal(f['samples'][:][n, 0], n % 1024)";
    folder.python(script, &[]);
}

#[test]
fn a_text_device_that_pauses_leaves_a_gap() {
    let (folder, mut pty) = (Folder::new(), Pty::open());
    let recorder = folder.isoline(&format!("record {} --out out.h5 --seconds 8 --rate 250", pty.path)).start();
    let began = Instant::now();
    for frames in [0..1000, 1500..2100] {
        play(&mut pty, began, frames, |n| text_frame(&[1000 + n]));
    }
    recorder.wait().success();
    let info = folder.info("out.h5");
    assert!((lost_link_s(&info) - 2.0).abs() < 0.1 && info["gaps"][0]["start_s"] == 4.0, "{info}");
}

#[test]
fn every_protocol_goes_on_after_unplugging_with_one_gap() {
    let unplug = |protocol: &str| {
        let (folder, options) = (Folder::new(), format!("--protocol {protocol}"));
        let first = device(&folder, &options);
        let mut recorder = recorder(&folder, "port --capture bytes");
        std::thread::sleep(Duration::from_secs(2));
        let pulled_at = Instant::now();
        drop(first);
        await_line(|| recorder.stderr_line(), "link lost");
        std::thread::sleep(Duration::from_secs(1));
        let _second = device(&folder, &options);
        await_line(|| recorder.stderr_line(), "link is back");
        let (down_s, captured) = (pulled_at.elapsed().as_secs_f64(), fs::metadata(folder.path("bytes")).unwrap().len());
        wait_until("more has come", || fs::metadata(folder.path("bytes")).unwrap().len() > captured + 8000);
        recorder.signal(libc::SIGINT);
        recorder.wait().success();
        let gap_s = lost_link_s(&folder.info("out.h5"));
        assert!((1.0..down_s + 0.3).contains(&gap_s), "{protocol}: {gap_s} s of {down_s} s");
    };
    std::thread::scope(|scope| {
        for protocol in ["isoline", "olimex", "mdh", "text"] {
            scope.spawn(move || unplug(protocol));
        }
    });
}

#[test]
fn an_mdh_board_that_resets_on_an_open_port_is_started_again() {
    let (folder, mut pty) = (Folder::new(), Pty::open());
    let args = format!("record {} --protocol mdh --out out.h5 --seconds 7 --rate 250", pty.path);
    let recorder = folder.isoline(&args).start();
    pty.expect(b'1');
    let (began, four_channels) = (Instant::now(), |n| mdh_frame([n % 1024, 1, 2, 3]));
    play(&mut pty, began, 0..750, four_channels);
    play(&mut pty, began, 925..950, |n| mdh_frame([n; 4]));
    pty.expect(b'1');
    play(&mut pty, began, 950..1800, four_channels);
    recorder.wait().success();
    let script = "f = h5py.File('out.h5')
(start, length), = f['gaps'][:].tolist()
assert start == 750 and abs(length - 200) < 25, (start, length)
assert f['samples'][start + length].tolist() == [950, 1, 2, 3]";
    folder.python(script, &[]);
}

#[test]
fn another_device_on_return_is_refused_and_the_recording_is_kept() {
    for (other, words) in [("--channels 2", "2 channels, not 3"), ("--rate 250", "500 Hz")] {
        let folder = Folder::new();
        let first = device(&folder, "");
        let recorder = recorder(&folder, "port");
        drop(first);
        let _second = device(&folder, other);
        recorder.wait().failure(1, &["not the device that was lost", words]);
        folder.python("f = h5py.File('out.h5')\nassert len(f['samples']) > 0 and len(f['gaps']) == 0", &[]);
    }
}

#[test]
fn a_lost_link_ends_cleanly_at_its_seconds_or_on_ctrl_c() {
    for seconds in [5, 100_000] {
        let folder = Folder::new();
        let first = device(&folder, "");
        let mut recorder = recorder(&folder, &format!("port --seconds {seconds}"));
        drop(first);
        await_line(|| recorder.stderr_line(), "link lost");
        if seconds > 5 {
            recorder.signal(libc::SIGINT);
        }
        recorder.wait().success();
        let events = folder.info("out.h5")["events"].as_array().unwrap().clone();
        assert!(events.iter().any(|it| it["kind"] == "link_lost"), "{events:?}");
        assert!(events.iter().any(|it| it["kind"] == "alarm" && it["text"] == "link_lost"), "{events:?}");
    }
}

#[test]
fn a_capture_replays_to_the_same_samples() {
    for protocol in ["isoline", "olimex", "mdh", "text"] {
        let (folder, options) = (Folder::new(), format!("--protocol {protocol} --rate 500 --seconds 1"));
        let _device = device(&folder, &format!("--protocol {protocol} --rate 500"));
        folder.run("record port --rate 500 --seconds 1 --capture raw.dat --out live.h5").success();
        folder.run(&format!("record raw.dat {options} --capture copy.dat --out replay.h5")).success();
        let script = "live, replay = (h5py.File(name)['samples'][:] for name in ['live.h5', 'replay.h5'])
assert len(live) == 500
np.testing.assert_array_equal(live, replay)";
        folder.python(script, &[]);
        assert_eq!(fs::read(folder.path("raw.dat")).unwrap(), fs::read(folder.path("copy.dat")).unwrap());
    }
}

#[test]
fn a_capture_keeps_what_was_not_recognised_and_overwrites_nothing() {
    let folder = Folder::new();
    fs::write(folder.path("noise"), [0xFE; 999]).unwrap();
    fs::write(folder.path("old"), "old").unwrap();
    let run = |args: &str| folder.run(&format!("record noise --protocol mdh --out out.h5 --capture {args}"));
    run("old").failure(1, &["old exists", "--force"]);
    run("./noise --force").failure(1, &["is the input"]);
    run("./out.h5 --force").failure(1, &["same file"]);
    assert_eq!(
        (folder.files(), fs::read(folder.path("old")).unwrap()),
        (vec!["noise".into(), "old".into()], b"old".into())
    );
    run("old --force").failure(1, &["does not speak"]);
    assert_eq!(fs::read(folder.path("old")).unwrap(), [0xFE; 999]);
}
