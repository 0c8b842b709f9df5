//! `analyze` as a whole: its contract, and that live and file analysis agree.

use crate::support::{Folder, Run, data};

#[test]
fn the_simulator_gets_every_figure_of_the_contract() {
    let folder = Folder::new();
    folder.run("simulate --out true.h5 --seconds 330 --channels 12").success();
    // Played through the monitor, it gets detected beats in place of the true ones.
    folder.run("simulate --play true.h5 --out ecg.h5").success();
    let json = folder.run("analyze ecg.h5 --json --beats beats.csv").json();
    let near = |key: &str, expected: f64, within: f64| {
        assert!((json[key].as_f64().unwrap() - expected).abs() <= within, "{key} in {json}")
    };
    near("beats", 396.0, 1.0);
    near("heart_rate_bpm", 72.0, 0.2);
    near("pr_ms", 160.0, 20.0);
    near("qrs_ms", 90.0, 20.0);
    near("qtc_bazett_ms", 410.0, 30.0);
    near("axis_deg", 50.0, 20.0);
    for key in ["sdnn_ms", "rmssd_ms", "pnn50_pct", "lf_ms2", "hf_ms2", "dfa_alpha1"] {
        assert!(json["hrv"][key].is_number(), "{key} in {json}");
    }
    assert_eq!((&json["episodes"], &json["classes"]["N"]), (&serde_json::json!([]), &json["beats"]));

    // The file's own beats were found as it was written, in far smaller blocks.
    let script = "
table = np.genfromtxt('beats.csv', delimiter=',', names=True, dtype=None, encoding='utf-8')
stored = h5py.File('ecg.h5')['beats'][:]
assert table.dtype.names == ('sample', 'time_s', 'class', 'p_on_s', 'p_peak_s', 'p_off_s', 'qrs_on_s', 'qrs_off_s', 't_peak_s', 't_off_s')
assert np.abs(table['time_s'] - stored['sample'] / 500).max() < 1e-6 and list(table['class']) == [c.decode() for c in stored['class']]";
    folder.python(script, &[]);
    assert!(folder.run("analyze ecg.h5").success().contains("72 bpm"));
    folder.run("analyze ecg.h5 --beats beats.csv").failure(1, &["--force"]);
    folder.run("analyze ecg.h5 --beats ecg.h5 --force").failure(1, &["input"]);
}

#[test]
fn a_flat_line_hum_and_a_moment_give_absent_figures() {
    let folder = Folder::new();
    let hum = |sample: usize| (sample as f64 * std::f64::consts::TAU / 10.0).sin();
    for (samples, value) in [(15_000, &(|_| 0.0) as &dyn Fn(usize) -> f64), (15_000, &hum), (20, &hum)] {
        let rows: String =
            (0..samples).map(|sample| format!("{},{:.4}\n", sample as f64 / 500.0, value(sample))).collect();
        std::fs::write(folder.path("in.csv"), format!("time_s,II (mV)\n{rows}")).unwrap();
        let json = folder.run("analyze in.csv --json").json();
        assert_eq!(json["beats"], 0);
        assert!(
            [&json["heart_rate_bpm"], &json["qt_ms"], &json["hrv"]["rmssd_ms"]].iter().all(|figure| figure.is_null()),
            "{json}"
        );
    }
}

#[test]
fn the_plain_path_finds_what_the_vector_path_does() {
    let Some(record) = data("mitdb/223.hea") else { return };
    let folder = Folder::new();
    let args = |table: &str| format!("analyze {} --json --beats {table}", record.display());
    let fast = folder.run(&args("fast.csv")).json();
    let plain = folder.isoline(&args("plain.csv")).env("ISOLINE_PLAIN", "1").run().json();
    assert_eq!((&plain["classes"], &plain["alarms"]), (&fast["classes"], &fast["alarms"]));
    let script = "
fast, plain = (np.genfromtxt(name, delimiter=',', skip_header=1)[:, 1:] for name in ('fast.csv', 'plain.csv'))
assert len(fast) > 2500 and np.allclose(fast, plain, rtol=0, atol=1e-3, equal_nan=True)";
    folder.python(script, &[]);
}
