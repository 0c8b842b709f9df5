//! `isoline beats` against the labels of the MIT-BIH Arrhythmia Database.

use crate::support::{Folder, data, score};

/// Pairs within 150 ms, pooled over the records; marked flutter is not scored.
const SCORE: &str = "import glob, io, subprocess, wfdb
from wfdb.processing import compare_annotations
matched = total = 0
for header in glob.glob(sys.argv[2] + '/*.hea'):
    labels = wfdb.rdann(header[:-4], 'atr')
    symbols = np.array(labels.symbol)
    truth = labels.sample[np.isin(symbols, list('NLRejAaJSVEF/fQ'))]
    csv = subprocess.check_output([sys.argv[1], 'beats', header, *sys.argv[3:]], text=True)
    assert csv.startswith('sample,time_s\\n')
    sample, time_s = np.loadtxt(io.StringIO(csv), delimiter=',', skiprows=1).T
    assert abs(time_s * 360 - sample).max() < 0.501 and (np.diff(sample) > 0).all()
    for start, end in zip(labels.sample[symbols == '['], labels.sample[symbols == ']']):
        sample = sample[(sample < start) | (sample > end)]
    matched += compare_annotations(truth, sample.astype(int), 54).tp
    total += len(truth) + len(sample)
print(200 * matched / total)";

#[test]
fn f1_on_mit_bih_is_at_least_99_5_percent() {
    let Some(mitdb) = data("mitdb") else { return };
    let (folder, isoline) = (Folder::new(), env!("CARGO_BIN_EXE_isoline"));
    let both = folder.python(SCORE, &[&isoline, &mitdb]);
    let first = folder.python(SCORE, &[&isoline, &mitdb, &"--lead=1"]);
    for f1 in [both, first] {
        assert!(f1.trim().parse::<f64>().unwrap() >= 99.5, "F1 is {f1}");
    }
}

#[test]
fn the_ec13_waveforms_have_their_declared_rates() {
    score("ec13", "aami-ec13", "");
}

#[test]
fn fibrillation_has_no_beats() {
    let folder = Folder::new();
    folder.run("simulate --out vf.h5 --rhythm vf --seconds 60").success();
    for lead in ["", " --lead II"] {
        let beats = folder.run(&format!("beats vf.h5{lead}")).success().lines().count() - 1;
        assert_eq!(folder.run(&format!("analyze vf.h5 --json{lead}")).json()["beats"], beats);
        assert!(beats < 5, "{beats}");
    }
}

#[test]
fn a_lead_goes_by_name_or_number() {
    let folder = Folder::new();
    folder.run("simulate --out sim.h5 --seconds 10").success();
    let by_name = folder.run("beats sim.h5 --lead II").success();
    assert!(by_name.lines().count() > 8);
    assert_eq!(by_name, folder.run("beats sim.h5 --lead 2").success());
    assert_ne!(by_name, folder.run("beats sim.h5 --lead 1").success());
    folder.run("beats sim.h5 --lead V9").failure(1, &["V9", "I, II, III"]);
}

#[test]
fn a_flat_line_has_a_header_and_no_beats() {
    let folder = Folder::new();
    std::fs::write(folder.path("bytes"), "512\n".repeat(5000)).unwrap();
    folder.run("record bytes --protocol text --rate 250 --out flat.h5").success();
    assert_eq!(folder.run("beats flat.h5").success(), "sample,time_s\n");
}
