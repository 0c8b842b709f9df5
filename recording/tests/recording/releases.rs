//! Files that a release wrote open whole. The fixtures are never made again, and the values are those that h5py reads.
//!
//! Both are of one simulated stream, recorded by commit 5f956c2: one recorder was killed, and the other's file was
//! given edits and passed through `convert`.

use std::fs;

use isoline_recording::{AddedBeat, Caliper, Edits, Note, OVERVIEW_BIN_SAMPLES, Recording, Relabel};
use isoline_signal::{BeatClass, Event, EventKind, Lead};

use crate::support::{Folder, all_frames, assert_same};

/// `checksum` weights each value that is present by its place from 1.
fn assert_whole(file: &mut Recording, len: u64, checksum: f64, start_time: &str) {
    let (header, lead) = (file.header(), |name| Lead { mv_per_count: Some(0.001), ..Lead::uncalibrated(name) });
    assert_eq!((file.len(), file.rate_hz(), &header.stream.leads[..]), (len, 250.0, &["I", "II"].map(lead)[..]));
    assert_eq!(header.start_time.as_ref().unwrap().timestamp().to_string(), start_time);
    let weighted = all_frames(file).into_iter().zip(1..).map(|(value, place)| value * f64::from(place));
    assert_eq!(weighted.filter(|value| !value.is_nan()).sum::<f64>(), checksum);
    assert_eq!(file.gaps().unwrap(), [1000..1100, 1500..1501]);

    let beats = file.beats().unwrap();
    assert_eq!(String::from_iter(beats.iter().map(|beat| beat.class.letter())), "NVNNNNNNNNNNNNNN");
    assert_eq!(Vec::from_iter(beats.iter().filter(|beat| beat.after_gap).map(|beat| beat.sample())), [41, 1197, 1545]);
    assert_eq!(beats[15].position, 1888.634771823883);

    let lead_off = |lead| Event { kind: EventKind::LeadOff, start: 1000, length: 100, lead, text: String::new() };
    let alarm = Event { kind: EventKind::Alarm, start: 1700, length: 0, lead: None, text: "tachycardia".into() };
    assert_eq!(file.events().unwrap(), [lead_off(Some(0)), lead_off(Some(1)), alarm]);

    let (mut scaled, mut bins) = (vec![0.0; len as usize], [[0.0; 2]; 64]);
    file.read_lead(1, 0, &mut scaled).unwrap();
    for bin_samples in OVERVIEW_BIN_SAMPLES {
        let extremes = |bin: &[f32]| [f32::min, f32::max].map(|pick| bin.iter().copied().fold(f32::NAN, pick));
        let count = file.read_overview(1, bin_samples, 0, &mut bins).unwrap().unwrap();
        let expected: Vec<_> = scaled.chunks(bin_samples).flat_map(extremes).collect();
        assert_same(bins[..count].as_flattened(), &expected, "overview");
    }
}

#[test]
fn a_version_1_file_opens_whole_and_is_not_changed() {
    let (folder, bytes) = (Folder::new(), include_bytes!("../fixtures/version-1-edited.h5"));
    folder.write("old.h5", bytes);
    let mut file = folder.open("old.h5").unwrap();
    assert_whole(&mut file, 2000, 1_007_865_078.0, "2026-12-21T18:17:35.21102Z");
    let edits = Edits {
        added: vec![AddedBeat { position: 1200.25, class: BeatClass::Ventricular }],
        removed: vec![273],
        relabelled: vec![Relabel { sample: 388, class: BeatClass::Fusion }],
        noise: Vec::from_iter(Some(1800..1900)),
        notes: vec![Note { sample: 700, text: "två ❤".into() }],
        calipers: vec![Caliper { lead: 1, samples: [100, 140], amplitudes: [-0.125, 1.25] }],
    };
    assert_eq!((file.edits().unwrap(), file.warnings()), (edits, &[][..]));
    assert!(fs::read(folder.path("old.h5")).unwrap() == bytes);
}

#[test]
fn a_version_1_file_whose_recorder_was_killed_is_recovered_whole() {
    let folder = Folder::new();
    folder.write("old.h5", include_bytes!("../fixtures/version-1-killed.h5"));
    let mut file = folder.open("old.h5").unwrap();
    assert!(matches!(file.warnings(), [only] if only.contains("has been recovered")), "{:?}", file.warnings());
    assert_whole(&mut file, 2250, 1_193_976_429.0, "2026-12-21T18:17:35.213271Z");
    folder.python("assert h5py.File('old.h5')['clock'].shape == (9,)", &[]);
}
