//! Edits come back, and saving them cannot harm the samples.

use std::fs::{self, Permissions};
use std::io::{BufRead, BufReader};
use std::os::unix::fs::PermissionsExt;
use std::process::{Command, Stdio};
use std::time::Duration;

use isoline_recording::{AddedBeat, Caliper, Edits, Error, Note, Relabel, save_edits};
use isoline_signal::BeatClass;

use crate::support::{Folder, all_frames, ramp, ten_bit_header};

fn edits() -> Edits {
    Edits {
        added: vec![AddedBeat { position: 120.25, class: BeatClass::Ventricular }],
        removed: vec![400],
        relabelled: vec![Relabel { sample: 800, class: BeatClass::Fusion }],
        noise: vec![10..20, 30..40],
        notes: vec![Note { sample: 5, text: "=\"två\"\n\0❤".into() }],
        calipers: vec![Caliper { lead: 1, samples: [100, 140], amplitudes: [-0.1, 1.25] }],
    }
}

#[test]
fn they_are_kept_inside_the_file_which_does_not_grow_with_each_save() {
    let (folder, frames) = (Folder::new(), ramp(1000));
    let path = folder.path("out.h5");
    folder.record("out.h5", &ten_bit_header(), &frames);
    fs::set_permissions(&path, Permissions::from_mode(0o640)).unwrap();
    let mut file = folder.open("out.h5").unwrap();
    assert_eq!(file.edits().unwrap(), Edits::default());
    save_edits(&path, &edits()).unwrap();
    let first_len = path.metadata().unwrap().len();
    (0..10).for_each(|_| save_edits(&path, &edits()).unwrap());
    assert!(path.metadata().unwrap().len() <= first_len + 4096);
    assert_eq!((file.edits().unwrap(), all_frames(&mut file)), (edits(), frames));
    assert_eq!(path.metadata().unwrap().permissions().mode() & 0o777, 0o640);
    assert_eq!(folder.files(), ["out.h5"]);
    let script = "import json
f = h5py.File('out.h5')
assert json.loads(bytes(f['edits'][:]))['relabelled'] == [{'sample': 800, 'class': 'F'}]
same(f['samples'][:].ravel(), np.arange(2000) % 1021)";
    folder.python(script, &[]);
}

#[test]
fn another_format_keeps_them_beside_it_under_each_of_its_names() {
    let folder = Folder::new();
    folder.write("r.hea", "r 1 100 2\nr.dat 16 200 16 0 0 0 0 I\n");
    folder.write("r.dat", [1, 0, 2, 0]);
    save_edits(&folder.path("r"), &edits()).unwrap();
    assert_eq!(folder.files(), ["r.dat", "r.hea", "r.hea.edits.json"]);
    for name in ["r", "r.hea", "r.dat"] {
        assert_eq!(folder.open(name).unwrap().edits().unwrap(), edits());
    }
    folder.write("r.hea.edits.json", "{");
    assert!(matches!(folder.open("r").unwrap().edits(), Err(Error::Damaged { .. })));
}

#[test]
fn what_cannot_be_saved_is_refused_and_changes_nothing() {
    let folder = Folder::new();
    let path = folder.path("out.h5");
    let refusal = |edits: &Edits| save_edits(&path, edits).unwrap_err().to_string();
    assert!(refusal(&edits()).contains("check the name"));
    let writer = folder.create("out.h5", &ten_bit_header());
    assert!(refusal(&edits()).contains("being recorded"));
    writer.finish().unwrap();

    let before = fs::read(&path).unwrap();
    let added = vec![AddedBeat { position: f64::NAN, class: BeatClass::Normal }];
    assert!(refusal(&Edits { added, ..edits() }).contains("finite"));
    fs::set_permissions(&path, Permissions::from_mode(0o444)).unwrap();
    assert!(refusal(&edits()).contains("read-only"));
    assert_eq!((fs::read(&path).unwrap(), folder.files()), (before, vec!["out.h5".to_string()]));
}

/// The test runs a second copy of itself, which saves until it is killed.
#[test]
fn a_kill_while_saving_leaves_the_samples_and_whole_edits() {
    const SAVE_TO: &str = "ISOLINE_TEST_SAVE_TO";
    let versions = [edits(), Edits { removed: (0..5000).collect(), ..edits() }];
    if let Some(path) = std::env::var_os(SAVE_TO) {
        for edits in versions.iter().cycle() {
            save_edits(path.as_ref(), edits).unwrap();
            eprintln!("saved");
        }
    }
    let (folder, frames, mut random) = (Folder::new(), ramp(50_000), fastrand::Rng::with_seed(3));
    folder.record("out.h5", &ten_bit_header(), &frames);
    for _ in 0..20 {
        let mut saver = Command::new(std::env::current_exe().unwrap());
        saver.args(["a_kill_while_saving", "--nocapture"]).env(SAVE_TO, folder.path("out.h5"));
        let mut saver = saver.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        let mut lines = BufReader::new(saver.stderr.take().unwrap()).lines();
        assert_eq!(lines.next().unwrap().unwrap(), "saved");
        std::thread::sleep(Duration::from_micros(random.u64(..10_000)));
        saver.kill().unwrap();
        saver.wait().unwrap();
        let mut file = folder.open("out.h5").unwrap();
        assert!(file.warnings().is_empty() && versions.contains(&file.edits().unwrap()));
        assert_eq!(all_frames(&mut file), frames);
    }
    save_edits(&folder.path("out.h5"), &edits()).unwrap();
    assert_eq!(folder.files(), ["out.h5"]);
}
