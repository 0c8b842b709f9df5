//! What other programs see of a bed, and what the station makes of theirs.

use serde_json::Value;

use crate::broker::Broker;
use crate::support::{Folder, Run};
use crate::{await_line, copies, start_station};

#[test]
fn vitals_and_alarms_are_json_and_an_alarm_reaches_the_station() {
    let folder = Folder::new();
    let broker = Broker::open(&folder);
    let mut station = start_station(&folder, &broker.url());
    folder.run("simulate --out fast.h5 --bpm 170 --seconds 300").success();
    let bed = folder.isoline(&format!("record fast.h5 --out ecg.h5 --forward {} --bed one", broker.url())).start();
    let while_it_runs = || Some(station.stdout_line()).filter(|line| !line.ends_with("ended")).unwrap_or_default();
    await_line(while_it_runs, "one\talarm\ttachycardia\tmedium");
    let next = |subject: &str| -> Value {
        broker.client("mosquitto_sub", &["-C", "1", "-t", &format!("isoline/v1/beds/one/{subject}")]).run().json()
    };
    assert_eq!(next("alarms")["alarms"][0]["kind"], "tachycardia");
    assert!((next("vitals")["heart_rate_bpm"].as_f64().unwrap() - 170.0).abs() < 15.0);
    bed.signal(libc::SIGTERM);
    await_line(|| station.stdout_line(), "one\tended");
}

#[test]
fn malformed_messages_make_no_bed_and_no_file() {
    let folder = Folder::new();
    let broker = Broker::open(&folder);
    let mut station = start_station(&folder, &broker.url());
    let publish = |topic: &str, payload: &str| {
        let topic = format!("isoline/v1/beds/{topic}");
        broker.client("mosquitto_pub", &["-q", "1", "-t", &topic, "-m", payload]).run().success();
    };
    let vitals = r#"{"time":"","heart_rate_bpm":60,"recording":false,"ended":false}"#;
    publish("../vitals", vitals);
    for subject in ["vitals", "alarms", "samples", "recording"] {
        publish(&format!("bad/{subject}"), "{\"first\":1e99}\n\u{4}abc");
    }
    publish("good/vitals", vitals);
    assert!(station.stdout_line().ends_with("\tgood\tonline"));
    station.signal(libc::SIGTERM);
    let ended = station.wait();
    ended.success();
    assert!(ended.stderr().contains("malformed"));
    assert!(copies(&folder).is_empty());
}
