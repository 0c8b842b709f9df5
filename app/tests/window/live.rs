//! The real window, as a user drives it.

use serde_json::Value;

use crate::desktop::Desktop;
use crate::picture::{AMBER, FIRST_LEAD, Picture, SECOND_LEAD};
use crate::support::{Folder, await_line, data, wait_until};

const RECORD_BUTTON: (usize, usize) = (1160, 19);
const HIDE_ROW: usize = 345;

pub fn has_dialog(picture: &Picture) -> bool {
    (200..520).filter(|&y| picture.at(640, y) == [0x10, 0x14, 0x1a]).count() > 30
}

fn settings(folder: &Folder) -> Value {
    let text = std::fs::read(folder.path("config/isoline/settings.json")).unwrap_or_default();
    serde_json::from_slice(&text).unwrap_or_default()
}

#[test]
fn a_record_plays_while_it_is_recorded_marked_and_frozen() {
    let Some(record) = data("mitdb/101.hea") else { return };
    let (folder, desktop) = (Folder::new(), Desktop::start("1280x720"));
    let window = desktop.open(desktop.isoline(&folder, "live --stats").arg(&record));
    desktop.wait_for("the trace runs", |picture| picture.count(160..1080, 40..320, FIRST_LEAD) > 200);

    desktop.click(RECORD_BUTTON.0, RECORD_BUTTON.1);
    desktop.wait_for_title("recording – Isoline");
    desktop.key("m");
    desktop.wait_for("the dialog opens", has_dialog);
    desktop.write("stood up, 3 steps");
    desktop.key("Return");
    desktop.wait_for("the dialog closes", |picture| !has_dialog(picture));

    desktop.key("space");
    desktop.wait_for_title("frozen – Isoline");
    let file = std::fs::read_dir(folder.path("Isoline")).unwrap().next().unwrap().unwrap().path();
    let file = file.to_str().unwrap();
    let recorded_s = || folder.info(file)["duration_s"].as_f64().unwrap();
    let at_freeze_s = recorded_s();
    wait_until("the recording grows", || recorded_s() > at_freeze_s + 2.0);
    let frozen = desktop.picture();
    wait_until("the recording grows again", || recorded_s() > at_freeze_s + 4.0);
    assert!(frozen == desktop.picture(), "a frozen picture moved");
    desktop.key("space");

    for (key, mode) in [("1", "scroll"), ("3", "overlay"), ("2", "sweep")] {
        desktop.key(key);
        wait_until(mode, || settings(&folder)["mode"] == mode);
    }
    desktop.key("r");
    desktop.wait_for_title("101.hea – Isoline");
    desktop.key("ctrl+q");
    let stats = window.wait().json();
    assert_eq!(stats["lost_samples"], 0);
    assert!(stats["frames_drawn"].as_u64() > Some(10) && stats["latency_p99_ms"].as_f64() > Some(0.0), "{stats}");

    let info = folder.info(file);
    assert_eq!((&info["events"][0]["kind"], &info["events"][0]["text"]), (&"mark".into(), &"stood up, 3 steps".into()));
    assert!(info["stored_beats"].as_u64() >= Some(4), "{info}");
    let script = "
import wfdb
whole = wfdb.rdrecord(sys.argv[1], physical=False).d_signal.astype('i4').tobytes()
assert h5py.File(sys.argv[2])['samples'][:].astype('i4').tobytes() in whole";
    folder.python(script, &[&record.with_extension(""), &file]);
}

#[test]
fn a_lead_is_renamed_and_hidden_with_the_mouse_and_stays_so() {
    let (folder, desktop) = (Folder::new(), Desktop::start("1280x720"));
    let second_lead = |picture: &Picture| picture.count(160..800, 40..598, SECOND_LEAD);
    let window = desktop.open(&mut desktop.isoline(&folder, "live sim --out ecg.h5"));
    desktop.wait_for("the trace runs", |picture| second_lead(picture) > 50);

    desktop.click(30, 320);
    desktop.wait_for("the panel opens", |picture| (40..690).all(|y| picture.at(1275, y) == [0x10, 0x14, 0x1a]));
    desktop.click(1200, 62);
    desktop.key("ctrl+a");
    desktop.write("Chest");
    desktop.key("Return");
    wait_until("the name is kept", || settings(&folder).to_string().contains("Chest"));
    desktop.click(1150, HIDE_ROW);
    desktop.wait_for("the lead goes", |picture| second_lead(picture) == 0);
    window.signal(libc::SIGTERM);
    window.wait().success();
    assert_eq!(folder.info("ecg.h5")["leads"], serde_json::json!(["I", "Chest", "III"]));

    let _again = desktop.open(&mut desktop.isoline(&folder, ""));
    desktop.wait_for("the trace runs", |picture| picture.count(160..800, 40..598, FIRST_LEAD) > 50);
    assert_eq!(second_lead(&desktop.picture()), 0);
}

#[test]
fn a_lead_is_calibrated_from_a_pulse_and_the_device_keeps_its_scale() {
    let (folder, desktop) = (Folder::new(), Desktop::start("1280x720"));
    let pulses: String = (0..60_000).map(|sample| if sample % 100 < 20 { "750\n" } else { "500\n" }).collect();
    std::fs::write(folder.path("bytes"), pulses).unwrap();
    let live = |out: &str| {
        desktop.open(&mut desktop.isoline(&folder, &format!("live bytes --protocol text --rate 200 --out {out}")))
    };
    let scale =
        |file: &str| folder.path(file).exists().then(|| folder.info(file)["mv_per_count"][0].as_f64()).flatten();

    let window = live("first.h5");
    desktop.wait_for("the trace runs", |picture| picture.count(160..1080, 40..598, FIRST_LEAD) > 2000);
    desktop.key("l");
    desktop.wait_for("the panel opens", |picture| picture.at(1275, 600) == [0x10, 0x14, 0x1a]);
    desktop.click(1060, 311);
    desktop.wait_for("the dialog opens", has_dialog);
    desktop.click(590, 282);
    desktop.wait_for("the pulse shows", |picture| picture.count(420..860, 200..520, AMBER) > 500);
    desktop.key("Return");
    wait_until("the file has the scale", || scale("first.h5") == Some(0.004));
    drop(window);

    let _again = live("second.h5");
    wait_until("the scale is remembered", || scale("second.h5") == Some(0.004));
}

#[test]
fn a_text_file_is_opened_after_its_question_and_exported() {
    let (folder, desktop) = (Folder::new(), Desktop::start("1280x720"));
    let samples: String = (0..6000).map(|sample| format!("{}\n", (sample % 200 - 100i32).abs())).collect();
    std::fs::write(folder.path("bare.txt"), samples).unwrap();
    let mut window = desktop.open(&mut desktop.isoline(&folder, ""));
    desktop.key("ctrl+o");
    desktop.wait_for("the dialog opens", has_dialog);
    desktop.write("bare.txt\n");
    desktop.wait_for("the preview shows", |picture| (230..280).all(|y| picture.at(350, y) == [0x10, 0x14, 0x1a]));
    desktop.write("200\n");
    desktop.wait_for_title("Review of bare.txt – Isoline");
    desktop.key("ctrl+e");
    desktop.wait_for("the dialog opens", has_dialog);
    desktop.key("Return");
    await_line(|| window.stderr_line(), "Exported");
    let info = folder.info("bare.edf");
    assert_eq!((&info["samples"], info["sample_rate_hz"].as_f64()), (&6000.into(), Some(200.0)));
}

#[test]
fn an_exercise_test_stores_its_stages_and_entries() {
    let (folder, desktop) = (Folder::new(), Desktop::start("1280x720"));
    let window = desktop.open(&mut desktop.isoline(&folder, "live sim --out ecg.h5"));
    desktop.wait_for("the trace runs", |picture| picture.count(160..800, 40..598, FIRST_LEAD) > 50);
    desktop.key("e");
    desktop.wait_for("the panel opens", |picture| (40..690).all(|y| picture.at(1275, y) == [0x10, 0x14, 0x1a]));
    let is_stored = |text: &str| {
        wait_until(text, || folder.info("ecg.h5")["events"].as_array().unwrap().iter().any(|it| it["text"] == text));
    };
    desktop.click(1070, 278);
    is_stored("Load 0 W");
    desktop.click(1060, 160);
    is_stored("Load 50 W");
    desktop.click(1100, 261);
    desktop.write("2,4\n");
    is_stored("Lactate 2.4 mmol/L");
    window.signal(libc::SIGTERM);
    window.wait().success();
}

#[test]
fn an_alarm_limit_is_set_in_its_dialog_and_raises_a_stored_alarm() {
    let (folder, desktop) = (Folder::new(), Desktop::start("1280x720"));
    let _window = desktop.open(&mut desktop.isoline(&folder, "live sim --out ecg.h5"));
    desktop.wait_for("the trace runs", |picture| picture.count(160..800, 40..598, FIRST_LEAD) > 50);
    desktop.click(1240, 19);
    desktop.wait_for("the menu opens", |picture| picture.at(1270, 200) == [0x10, 0x14, 0x1a]);
    desktop.click(1160, 177);
    desktop.wait_for("the dialog opens", has_dialog);
    desktop.click(775, 331);
    desktop.wait_for("the field opens", |picture| (750..800).any(|x| picture.at(x, 331) == [0x24, 0x40, 0x5c]));
    desktop.write("60\n");
    wait_until("the limit is kept", || settings(&folder)["limits_bpm"] == serde_json::json!([50, 60]));
    wait_until("the alarm is stored", || folder.info("ecg.h5")["events"].to_string().contains("tachycardia"));
}
