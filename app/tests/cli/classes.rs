//! The classes of `isoline analyze` against the labels of the MIT-BIH Arrhythmia Database.

use crate::support::{Folder, data};

const SCORE: &str = "import os, runpy
sys.path.insert(0, sys.argv.pop(1))
os.environ['ISOLINE'] = sys.argv.pop(1)
runpy.run_module('scoring', run_name='__main__')";

#[test]
fn ectopic_and_paced_beats_are_found_in_mit_bih() {
    let Some(mitdb) = data("mitdb") else { return };
    let (scripts, isoline) = (concat!(env!("CARGO_MANIFEST_DIR"), "/../scripts"), env!("CARGO_BIN_EXE_isoline"));
    let report = Folder::new()
        .python(SCORE, &[&scripts, &isoline, &"classes", &mitdb, &"--min-v=90", &"--min-s=75", &"--min-q=90"]);
    assert!(report.contains("V: "), "{report}");
}
