//! Inputs on which one part of Isoline could easily contradict another, each with its right answer.

use std::ops::Range;
use std::path::Path;

use isoline_analysis::{Figure, Rhythm, State, Withheld};
use isoline_monitor::LeadFault;
use isoline_review::Subject;
use isoline_signal::{BeatClass, Condition, Quality, SampleIndex};
use serde_json::Value;

use crate::support::{Folder, Run, data};
use crate::users::{Live, Pdf, RATE_HZ, Review, exported_intervals_ms, open, read};

fn analyze(folder: &Folder, recording: &Path) -> Value {
    folder.isoline("analyze --json --beats beats.csv --force").arg(recording).run().json()
}

fn simulate(folder: &Folder, script: &str, name: &str) {
    folder.isoline(&format!("simulate --out {name} --script")).arg(script).run().success();
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is not a number"))
}

/// The kinds of the episodes that reach into a stretch.
fn episodes_in(found: &Value, seconds: Range<f64>) -> Vec<&str> {
    let reaches = |it: &&Value| number(&it["start_s"]) < seconds.end && seconds.start < number(&it["end_s"]);
    found["episodes"].as_array().unwrap().iter().filter(reaches).map(|it| it["kind"].as_str().unwrap()).collect()
}

#[test]
fn real_vt_whose_beats_are_missed_is_vt_and_not_asystole() {
    let Some(record) = data("vfdb/420.hea") else { return };
    let found = analyze(&Folder::new(), &record);
    // The database labels VT from 1430 s.
    assert_eq!(episodes_in(&found, 1436.0..1442.0), ["vt"]);
    assert!(!episodes_in(&found, 1430.0..1590.0).contains(&"asystole"));
    let is_its_alarm = |it: &Value| it["kind"] == "vt" && (1430.0..1440.0).contains(&number(&it["at_s"]));
    assert!(found["alarms"].as_array().unwrap().iter().any(is_its_alarm), "{}", found["alarms"]);
}

#[test]
fn the_beat_panel_has_no_p_wave_in_af() {
    let Some(record) = data("mitdb/201.hea") else { return };
    let mut review = Review::open(&record);
    for seconds in [55.0..65.0, 60.0..70.0] {
        let samples = review.samples(seconds);
        assert_eq!(review.findings().state_at(SampleIndex(samples.start)), State::Readable(Rhythm::Af));
        let median = review.study(Subject::MedianBeat, samples).median.unwrap();
        let measured = median.measurements;
        assert_eq!((measured.p_ms, measured.pr_ms, median.waves.p_peak), (None, None, None));
        assert!(measured.leads.iter().all(|lead| lead.p_mv.is_none()));
        assert!((70.0..120.0).contains(&measured.qrs_ms.unwrap()), "{measured:?}");
    }
}

#[test]
fn the_beat_panel_has_no_median_in_vf_and_says_why() {
    let folder = Folder::new();
    simulate(&folder, "sinus 20, vf 40", "vf.h5");
    let mut review = Review::open(&folder.path("vf.h5"));
    let study = review.study(Subject::MedianBeat, review.samples(35.0..45.0));
    assert_eq!(study.median.map(|median| median.measurements), None);
    assert_eq!(study.median_withheld, Some(Withheld::Meaningless(State::Vf)));
}

#[test]
fn the_beat_panel_shows_a_normal_beat_among_many_ventricular_ones() {
    let Some(record) = data("mitdb/208.hea") else { return };
    let labels = open(&record).beats().unwrap();
    let mut review = Review::open(&record);
    // The length of the first view depends on the window's width.
    for end_s in [8.0, 10.0, 12.0] {
        let samples = review.samples(0.0..end_s);
        let chosen = review.findings().median_beats(SampleIndex::wrap_range(samples.clone())).unwrap();
        let label_at = |sample: u64| labels.iter().min_by_key(|label| label.sample().abs_diff(sample)).unwrap().class;
        let classes: Vec<_> = chosen.iter().map(|beat| label_at(beat.position as u64)).collect();
        // A median has the shape of the majority.
        let normal = classes.iter().filter(|class| **class == BeatClass::Normal).count();
        assert!(2 * normal > classes.len() && !classes.contains(&BeatClass::Ventricular), "{classes:?}");
        let measured = review.study(Subject::MedianBeat, samples).median.unwrap().measurements;
        assert!(measured.qrs_ms.unwrap() < 110.0, "{measured:?}");
        let figures = Figure::of_intervals(&measured);
        assert!(figures.iter().all(|it| !it.key.starts_with("qtc") || it.flag().is_none()), "{measured:?}");
    }
}

#[test]
fn a_minute_of_vf_is_readable_and_has_no_beats_and_no_burden() {
    let folder = Folder::new();
    simulate(&folder, "vf 60", "vf.h5");
    let found = analyze(&folder, &folder.path("vf.h5"));
    assert_eq!(episodes_in(&found, 0.0..60.0), ["vf"]);
    assert_eq!((number(&found["beats"]), number(&found["unreadable_pct"])), (0.0, 0.0));
    assert!(found["heart_rate_bpm"].is_null() && found["ventricular_pct"].is_null(), "{found}");

    let pdf = Pdf::of(&folder, &folder.path("vf.h5"));
    assert_eq!(["Beats", "Ventricular", "Unreadable"].map(|title| pdf.figure(title)), [Some(0.0); 3], "{}", pdf.layout);
    assert!(pdf.words.contains("Ventricular fibrillation"), "{}", pdf.layout);
}

#[test]
fn vf_gives_no_intervals_after_a_trip_through_csv() {
    let folder = Folder::new();
    simulate(&folder, "sinus 20, vf 30, sinus 20", "vf.h5");
    folder.run("convert vf.h5 vf.csv").success();
    let intervals_ms = exported_intervals_ms(&folder, "vf.csv");
    assert!(intervals_ms.iter().all(|ms| (750.0..920.0).contains(ms)), "{intervals_ms:?}");
    let total_s = intervals_ms.iter().sum::<f64>() / 1000.0;
    assert!((34.0..40.0).contains(&total_s), "{total_s} s of intervals in 40 s of sinus rhythm");
}

#[track_caller]
fn check_hrv_is_withheld(folder: &Folder, recording: &Path, reason: &str) {
    let pdf = Pdf::of(folder, recording);
    assert!(pdf.figure("SDNN").is_none() && pdf.figure("RMSSD").is_none(), "{}", pdf.layout);
    assert!(pdf.words.contains("Withheld.") && pdf.words.contains(reason), "{}", pdf.words);
    let hrv = &analyze(folder, recording)["hrv"];
    assert!(hrv["sdnn_ms"].is_null() && hrv["rmssd_ms"].is_null(), "{hrv}");
    assert!(hrv["reason"].as_str().is_some_and(|text| text.contains(reason)), "{hrv}");
}

#[test]
fn the_report_withholds_hrv_in_af() {
    let Some(record) = data("mitdb/203.hea") else { return };
    check_hrv_is_withheld(&Folder::new(), &record, "atrial fibrillation");
}

#[test]
fn the_report_withholds_hrv_among_many_ventricular_beats() {
    let Some(record) = data("mitdb/208.hea") else { return };
    check_hrv_is_withheld(&Folder::new(), &record, "the limit is 30 %");
}

#[test]
fn the_report_withholds_hrv_of_intervals_that_mostly_need_correction() {
    let folder = Folder::new();
    // Each fourth beat is early and has a pause after it, so half of the intervals are not of sinus rhythm.
    std::fs::write(folder.path("rr.txt"), "800\n810\n480\n1120\n".repeat(120)).unwrap();
    check_hrv_is_withheld(&folder, &folder.path("rr.txt"), "the limit is 30 %");
}

#[test]
fn the_mean_rate_of_a_noisy_run_is_that_of_its_beats() {
    let Some(record) = data("moving/run_c_0508.hea") else { return };
    let folder = Folder::new();
    let found = analyze(&folder, &record);
    let beats = read(&folder, "beats.csv").lines().skip(1).count();
    let counted_bpm = 60.0 * beats as f64 / number(&found["duration_s"]);
    let bpm = number(&found["heart_rate_bpm"]);
    assert!((bpm - counted_bpm).abs() < 3.0 && (bpm - 150.0).abs() < 3.0, "{bpm} and {counted_bpm} bpm");
}

#[test]
fn a_lead_off_is_no_interval_and_has_one_name_on_the_trace_and_in_the_banner() {
    let folder = Folder::new();
    let live = Live::record("sinus 12, sinus 15 72 lead-off, sinus 60", folder.path("whole.h5"));
    let intervals_s: Vec<_> = live.view.trend().iter().filter_map(|point| point.rr_s).collect();
    assert!(intervals_s.len() > 70 && intervals_s.iter().all(|rr_s| (0.75..0.92).contains(rr_s)), "{intervals_s:?}");

    let during = Live::record("sinus 12, sinus 12 72 lead-off", folder.path("during.h5"));
    assert_eq!((during.view.state(), during.view.signal_quality()), (Some(State::LeadOff), Some(Quality::Off)));
    assert_eq!(during.view.heart_rate_bpm(), None);
    let inside = (13.0 * RATE_HZ) as u64..(23.0 * RATE_HZ) as u64;
    for Live { view, alarms, .. } in [live, during] {
        assert_eq!(alarms.iter().map(|alarm| alarm.kind).collect::<Vec<_>>(), [Condition::LeadOff]);
        for lane in 0..view.lanes().len() {
            let off = view.faults(lane, LeadFault::Off);
            assert!(off.iter().any(|off| off.start <= inside.start && inside.end <= off.end), "lane {lane}: {off:?}");
            assert_eq!(view.faults(lane, LeadFault::Clipped), [], "lane {lane}");
        }
    }
}

/// Records a 10-bit sketch's stream whose heart stops from 20 s to 45 s. `beside` gives the first column at a time.
#[track_caller]
fn check_asystole_raises_its_alarm(beside: impl Fn(f64) -> f64) {
    let folder = Folder::new();
    let simulate = "simulate --out heart.h5 --rate 250 --leads II --noise-mv 0.01 --script";
    folder.isoline(simulate).arg("sinus 20, asystole 25, sinus 5").run().success();
    let mut heart = open(&folder.path("heart.h5"));
    let mut ecg_mv = vec![0.0; heart.len() as usize];
    heart.read_lead(0, 0, &mut ecg_mv).unwrap();
    let line =
        |(sample, mv): (usize, &f32)| format!("{:.0},{:.0}\r\n", beside(sample as f64 / 250.0), 512.0 + 200.0 * mv);
    std::fs::write(folder.path("stream"), ecg_mv.iter().enumerate().map(line).collect::<String>()).unwrap();

    let recorded = folder.run("record stream --protocol text --rate 250 --out stream.h5");
    recorded.success();
    assert_eq!(recorded.stderr().matches("alarm: Asystole").count(), 1, "{}", recorded.stderr());
    let found = analyze(&folder, &folder.path("stream.h5"));
    assert_eq!(episodes_in(&found, 22.0..43.0), ["asystole"]);
    let [alarm] = &found["alarms"].as_array().unwrap()[..] else { panic!("{}", found["alarms"]) };
    assert!(alarm["kind"] == "asystole" && (23.0..30.0).contains(&number(&alarm["at_s"])), "{alarm}");
}

#[test]
fn a_column_of_milliseconds_does_not_hide_asystole() {
    check_asystole_raises_its_alarm(|time_s| 1000.0 * time_s);
}

#[test]
fn a_breathing_channel_does_not_hide_asystole() {
    check_asystole_raises_its_alarm(|time_s| 512.0 + 200.0 * (std::f64::consts::TAU * time_s / 4.0).sin());
}
