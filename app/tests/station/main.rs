//! Forwarding and the station, through the real binary and a real broker.

mod broker;
mod live;
mod outages;
mod security;
#[path = "../support/mod.rs"]
mod support;

use std::path::PathBuf;

use support::{Folder, Run, Running};

/// A station that saves to `ward` and is listening.
fn start_station(folder: &Folder, broker: &str) -> Running {
    let mut station = folder.isoline(&format!("station --headless --out ward --broker {broker}")).start();
    await_line(|| station.stderr_line(), "Listening");
    station
}

#[track_caller]
fn await_line(mut next: impl FnMut() -> String, words: &str) {
    let mut seen = Vec::new();
    while !seen.last().is_some_and(|line: &String| line.contains(words)) {
        assert!(seen.last().is_none_or(|line| !line.is_empty()), "it ended without {words:?}: {seen:?}");
        seen.push(next());
    }
}

fn copies(folder: &Folder) -> Vec<PathBuf> {
    let files = std::fs::read_dir(folder.path("ward")).unwrap().map(|entry| entry.unwrap().path());
    files.filter(|path| !path.file_name().unwrap().to_str().unwrap().starts_with('.')).collect()
}

/// The station has one file, and h5py finds in it what it finds in `original`.
#[track_caller]
fn assert_copied(folder: &Folder, original: &str) {
    let [copy] = &copies(folder)[..] else { panic!("not one copy: {:?}", copies(folder)) };
    let script = "
ours, theirs = (h5py.File(path) for path in sys.argv[1:])
assert len(ours['samples']) > 0
for name in ['samples', 'gaps', 'beats', 'events']:
    assert repr(ours[name][:].tolist()) == repr(theirs[name][:].tolist()), name
for name in ['/', 'samples']:
    for key, value in ours[name].attrs.items():
        np.testing.assert_equal(theirs[name].attrs[key], value, key)";
    folder.python(script, &[&original, copy]);
}
