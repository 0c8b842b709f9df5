//! WFDB annotation files, against wfdb-python.

use std::path::PathBuf;

use crate::support::{Folder, data};

/// Lists each record's beats and texts as wfdb-python reads them, at the rate of its fastest signal.
const READ: &str = "import wfdb, os
classes = {label: name for name, labels in dict(N='NLRej', S='AaJS', V='VE', F='F', Q='/fQ').items() for label in labels}
for n, stem in enumerate(sys.argv[1:]):
    header = wfdb.rdheader(stem)
    rate, beats, notes = header.fs * max(header.samps_per_frame or [1]), [], []
    for a in [wfdb.rdann(stem, name) for name in ['atr', 'qrs'] if os.path.exists(f'{stem}.{name}')]:
        for sample, label, text in zip(a.sample * (rate / a.fs), a.symbol, a.aux_note):
            beats += [f'{sample:.1f} {classes[label]}'] if label in classes else []
            notes += [f'{sample:.0f} {text.strip(chr(0))}'] if text else []
    open(f'{n}.beats', 'w').write('|'.join(beats))
    open(f'{n}.notes', 'w').write('|'.join(notes))
";

fn assert_equal_to_wfdb_python(folder: &Folder, script: &str, stems: &[PathBuf]) {
    folder.python(&[script, READ].join("\n"), &stems.iter().map(|stem| stem as _).collect::<Vec<_>>());
    for (n, stem) in stems.iter().enumerate() {
        let mut record = isoline_recording::open(stem, &Default::default()).unwrap();
        let expected = |what| std::fs::read_to_string(folder.path(&format!("{n}.{what}"))).unwrap();
        let beats = record.beats().unwrap();
        let beats: Vec<_> = beats.iter().map(|beat| format!("{:.1} {}", beat.position, beat.class.letter())).collect();
        assert!(beats.join("|") == expected("beats"), "{}", stem.display());
        let events = record.events().unwrap().into_iter().filter(|event| event.text.starts_with('('));
        let notes: Vec<_> = events.map(|event| format!("{} {}", event.start, event.text)).collect();
        assert_eq!(notes.join("|"), expected("notes"));
        assert!(beats.len() > 100 && !notes.is_empty() && record.warnings().is_empty(), "{:?}", record.warnings());
    }
}

#[test]
fn public_annotations_equal_wfdb_python() {
    let names = ["mitdb/101", "mitdb/208", "mitdb/223", "afdb/04015"];
    let stems = names.map(|name| data(&format!("{name}.hea")).map(|header| header.with_extension("")));
    let Some(stems) = stems.into_iter().collect::<Option<Vec<_>>>() else { return };
    assert_equal_to_wfdb_python(&Folder::new(), "", &stems);
}

#[test]
fn long_steps_other_fields_and_other_resolutions_equal_wfdb_python() {
    let folder = Folder::new();
    let script = "import wfdb
random = np.random.default_rng(5)
for name, fs in [('a', None), ('b', 50)]:
    open(f'{name}.hea', 'w').write(f'{name} 1 100\\nr.dat 80x2\\n')
    some = lambda: random.integers(0, 100, 400)
    wfdb.wrann(name, 'atr', np.cumsum(random.choice([1, 300, 1023, 1024, 4000], 400)), fs=fs,
               symbol=list(random.choice(list('NLRejAaJSVEF/fQ+pt'), 400)), subtype=some(), chan=some(), num=some(),
               aux_note=list(random.choice(['', '(N', '(AFIB'], 400)))
open('r.dat', 'wb').truncate(4_000_000)";
    assert_equal_to_wfdb_python(&folder, script, &[folder.path("a"), folder.path("b")]);
}

#[test]
fn annotations_with_no_signal_file_open_as_beats_alone() {
    let folder = Folder::new();
    folder.write("r.hea", "r 0 250\n");
    folder.assert_refused("r.hea", "annotation file");
    folder.write("r.qrs", [10, 4, 200, 4, 0, 0]);
    for (header, name, warnings) in [("r 0 250\n", "r.qrs", 0), ("r 1 250 9999\nr.dat 212\n", "r.hea", 1)] {
        folder.write("r.hea", header);
        let mut record = folder.open(name).unwrap();
        assert_eq!((record.has_waveform(), record.len(), record.warnings().len()), (false, 211, warnings));
        let beats: Vec<_> = record.beats().unwrap().iter().map(|beat| (beat.position, beat.after_gap)).collect();
        assert_eq!((beats, record.gaps().unwrap()), (vec![(10.0, true), (210.0, false)], vec![]));
    }
    folder.write("r.qrs", [10, 4, 200]);
    let mut record = folder.open("r").unwrap();
    assert!(record.beats().unwrap().len() == 1 && record.warnings()[0].contains("r.qrs is cut short"));
}
