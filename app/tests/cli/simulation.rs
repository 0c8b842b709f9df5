//! Rhythms, truth, own beats and the front-end bench, judged by outside tools.

use crate::support::Folder;

#[test]
fn sleepecg_finds_the_rate_that_was_asked_for() {
    let folder = Folder::new();
    for bpm in ["40", "72.5", "120", "180", "240"] {
        folder.run(&format!("simulate --out {bpm}.h5 --leads II --bpm {bpm}")).success();
    }
    let script = "import sleepecg
for bpm in [40, 72.5, 120, 180, 240]:
    beats = sleepecg.detect_heartbeats(h5py.File(f'{bpm}.h5')['samples'][:, 0] / 1000, 500)
    assert abs(30000 / np.diff(beats).mean() - bpm) < 0.005 * bpm, (bpm, np.diff(beats))";
    folder.python(script, &[]);
}

#[test]
fn each_stage_matches_its_analogue_prototype() {
    let folder = Folder::new();
    for hz in [1, 10, 45, 80, 150] {
        let signal = format!("--signal sine --signal-hz {hz} --signal-mv 8 --seconds 10");
        folder.run(&format!("simulate --out {hz}.h5 {signal} --front-end textbook --high-pass-hz 0.5")).success();
    }
    let script = "from scipy import signal
w = 2 * np.pi
stages = [([1], [1]), signal.butter(1, w * 0.5, 'high', analog=True), signal.bessel(5, w * 160, analog=True, norm='mag'),
    ([1, 0, (w * 60) ** 2], [1, w * 60 / 2.56, (w * 60) ** 2]), ([1], [1])]
for hz in [1, 10, 45, 80, 150]:
    lanes = h5py.File(f'{hz}.h5')['samples'][2000:4000]
    tone = np.exp(-1j * w * hz * np.arange(2000) / 500) @ lanes
    ratio = tone[1:] / tone[:-1] / [signal.freqs(b, a, [w * hz])[1][0] for b, a in stages]
    assert abs(20 * np.log10(abs(ratio))).max() < 0.1 and abs(np.angle(ratio)).max() < 0.02, (hz, ratio)";
    folder.python(script, &[]);
}

#[test]
fn a_script_is_written_with_its_truth_in_any_format() {
    let folder = Folder::new();
    std::fs::write(folder.path("steps"), "sinus 10 60, vt 10\nasystole 5; paced 10 muscle").unwrap();
    for out in ["s.h5", "s.hea", "s.edf", "s.csv"] {
        folder.run(&format!("simulate --script steps --out {out}")).success();
        assert_eq!(folder.info(out)["samples"], 17_500);
    }
    let script = "import wfdb
f = h5py.File('s.h5')
s, at, waves = f['samples'][:], f['beats']['sample'], f['true_waves'][:]
assert (f['beats']['class'] == np.where(at < 5000, b'N', np.where(at < 10100, b'V', b'Q'))).all()
assert not ((at > 10100) & (at < 12500)).any() and abs(s[:, 0] + s[:, 2] - s[:, 1]).max() <= 1
assert (s[at[:10].round().astype(int), 1] > 1400).all() and np.allclose(waves[:10, 3] - waves[:10, 0], 80)
assert set(at.round()) <= set(wfdb.rdann('s', 'atr').sample)";
    folder.python(script, &[]);
    folder.run("simulate --out o.h5 --script sinus").failure(1, &["seconds"]);
    folder.run("simulate --out o.h5 --rhythm polka").failure(2, &["avblock2"]);
}

#[test]
fn an_own_beat_plays_at_given_intervals_and_becomes_an_array() {
    let folder = Folder::new();
    std::fs::write(folder.path("beat.csv"), "x,y\n0.3,0\n0,0\n0.12,1\n0.1,0\n0.14,-0.25\n0.16,0\n").unwrap();
    std::fs::write(folder.path("rr.txt"), "800\n600\n1000\n700\n").unwrap();
    folder.run("simulate --beat beat.csv --rr rr.txt --leads II --rate 1000 --out b.h5").success();
    folder.run("simulate --beat beat.csv --out b.h").success();
    folder.run("simulate --beat b.h5 --beat-at 1.3 --out b.rs").success();
    let script = "from scipy import signal
peaks = signal.find_peaks(h5py.File('b.h5')['samples'][:, 0], 500, distance=100)[0]
assert list(peaks) == [500, 1300, 1900, 2900, 3600], peaks
values = eval(open('b.h').read().split('{')[1].split('}')[0].replace('\\n', '').strip())
assert (len(values), values[0], values[120], values[140]) == (301, 819, 4095, 0)";
    folder.python(script, &[]);
}

#[test]
fn a_replay_through_the_bench_keeps_every_sample_in_its_place() {
    let folder = Folder::new();
    folder.run("simulate --out in.h5 --seconds 1").success();
    folder.run("record in.h5 --front-end ad8232 --out out.h5").success();
    let script = "given, made = (h5py.File(name)['samples'][:] for name in ['in.h5', 'out.h5'])
assert made.shape == (500, 6) and (made[:, 0] == 10 * given[:, 1].astype(int)).all()";
    folder.python(script, &[]);
}
