//! The disk's alarm, and what an arrest does to the live view and to review.

use std::ops::Range;

use isoline_dsp::synth::{Scenario, parse_script};
use isoline_monitor::{Adjustable, Document, Edit, LiveView, Monitor, Pace, RecordTo, Setup, write_simulation};
use isoline_signal::{Condition, Priority, Quality};

use crate::{RATE_HZ, has_ended, refresh_until, simulator, wait_until, watch};

/// Well inside the fibrillation of [`fibrillating`].
const FIBRILLATION: Range<u64> = 21 * RATE_HZ..49 * RATE_HZ;

fn fibrillating(seconds: f64) -> Setup {
    let script = parse_script("sinus 20, vf 30, sinus 20").unwrap();
    Setup { scenario: Adjustable::new(Scenario { script, ..Scenario::default() }), ..simulator(Some(seconds)) }
}

#[test]
fn fibrillation_is_not_noise_and_has_no_rate_however_often_the_view_looks() {
    let unwatched = |setup| {
        // Too short to fill the mailbox, so it all comes in one refresh.
        let (mut monitor, mut view) = (Monitor::start(setup), LiveView::default());
        wait_until(|| has_ended(&monitor, &view));
        monitor.refresh(&mut view);
        view
    };
    for (view, is_over) in
        [(unwatched(fibrillating(29.0)), false), (watch(fibrillating(45.0)), false), (watch(fibrillating(70.0)), true)]
    {
        assert_eq!(view.heart_rate_bpm().map(|bpm| (bpm - 72.0).abs() < 5.0), is_over.then_some(true));
        assert!(view.quality(1).count() >= 19 && view.quality(1).all(|(_, quality)| quality == Quality::Good));
        let rates = |span: Range<u64>| {
            view.trend().iter().filter(move |point| span.contains(&point.sample)).map(|point| point.bpm)
        };
        assert!(rates(FIBRILLATION).count() > 0 && rates(FIBRILLATION).all(|bpm| bpm.is_none()));
        assert!(rates(5 * RATE_HZ..19 * RATE_HZ).all(|bpm| bpm.is_some_and(|bpm| (bpm - 72.0).abs() < 5.0)));
    }
}

#[test]
fn review_shows_fibrillation_with_no_beats_and_only_the_user_s_noise() {
    let folder = tempfile::tempdir().unwrap();
    let to = RecordTo { path: folder.path().join("vf.h5"), overwrite: false };
    write_simulation(&fibrillating(70.0), &to, &|| true).unwrap();
    let mut document =
        Document::new(&to.path, isoline_recording::open(&to.path, &Default::default()).unwrap()).unwrap();
    document.analyse();
    wait_until(|| {
        document.receive(&mut Vec::new());
        document.is_analysed()
    });
    let findings = document.findings();
    assert!(findings.episodes.iter().any(|episode| episode.kind == Condition::Vf));
    assert_eq!(findings.noise, []);
    let inside = findings.beats_in(&FIBRILLATION);
    assert_eq!(findings.beats[inside.clone()], []);
    assert!(findings.beats[inside.end].after_gap, "an interval reaches across the fibrillation");

    document.edit(Edit::Noise(FIBRILLATION, true));
    assert_eq!(document.findings().noise, [FIBRILLATION]);
    document.close().finish().unwrap();
}

#[test]
fn a_failed_recording_raises_the_disk_alarm_until_another_begins() {
    let folder = tempfile::tempdir().unwrap();
    let to = |name: &str| RecordTo { path: folder.path().join(name), overwrite: false };
    let setup = Setup { pace: Pace::RealTime, record_to: Some(to("first.h5")), ..simulator(None) };
    let (mut monitor, mut view) = (Monitor::start(setup), LiveView::default());
    let is_raised = |monitor: &Monitor| monitor.status().alarms.iter().any(|alarm| alarm.kind == Condition::Disk);
    refresh_until(&mut monitor, &mut view, |_, _| to("first.h5").path.exists());
    assert!(!is_raised(&monitor));

    std::fs::remove_file(to("first.h5").path).unwrap();
    refresh_until(&mut monitor, &mut view, |monitor, _| is_raised(monitor));
    monitor.start_recording(to("second.h5"));
    refresh_until(&mut monitor, &mut view, |monitor, _| !is_raised(monitor));
    let raised: Vec<_> = monitor.take_raised_alarms().iter().map(|it| (it.kind, it.kind.priority())).collect();
    assert_eq!(raised, [(Condition::Disk, Priority::Technical)]);
    monitor.finish().unwrap();

    let events = isoline_recording::open(&to("second.h5").path, &Default::default()).unwrap().events().unwrap();
    assert!(events.iter().any(|event| (event.kind.name(), event.text.as_str()) == ("alarm", "disk")), "{events:?}");
}
