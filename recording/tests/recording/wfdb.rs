//! WFDB records: equal to what wfdb-python reads, and never misread whatever the header says.

use std::ffi::OsStr;
use std::ops::Range;
use std::path::PathBuf;

use fastrand::Rng;
use isoline_signal::Lead;

use crate::support::{Folder, all_frames, assert_holds, data};

/// Saves what wfdb-python reads of each record: counts, held to the highest rate and NaN where invalid, and the header's facts.
const READ: &str = "import wfdb
for n, stem in enumerate(sys.argv[1:]):
    # Asked for counts, it fails on format 61.
    record = wfdb.rdrecord(stem, smooth_frames=False)
    most = max(record.samps_per_frame)
    signals = [np.round(values * gain + baseline)[np.arange(record.sig_len * most) * own // most] for values, gain, baseline, own
               in zip(record.e_p_signal, record.adc_gain, record.baseline, record.samps_per_frame)]
    np.array(signals).T.tofile(f'{n}.counts')
    gains = [gain if unit == 'mV' else 0 for gain, unit in zip(record.adc_gain, record.units)]
    np.array([record.fs * most, *gains, *record.baseline], float).tofile(f'{n}.facts')
    open(f'{n}.start', 'w').write(record.base_datetime.isoformat() if record.base_date else '')
    open(f'{n}.names', 'w').write('|'.join(record.sig_name))
";

/// `script` runs first, and may write the records.
fn assert_equal_to_wfdb_python(folder: &Folder, script: &str, stems: &[PathBuf]) {
    let args: Vec<_> = stems.iter().map(|stem| stem as &dyn AsRef<OsStr>).collect();
    folder.python(&[script, READ].join("\n"), &args);
    for (n, stem) in stems.iter().enumerate() {
        let what = stem.display().to_string();
        let mut record = isoline_recording::open(stem, &Default::default()).unwrap();
        assert!(record.warnings().iter().all(|text| text.contains("several rates")), "{what}: {:?}", record.warnings());
        let start = record.local_start_time().map(|start| start.to_string()).unwrap_or_default();
        assert_eq!(start, std::fs::read_to_string(folder.path(&format!("{n}.start"))).unwrap());
        assert_holds(&mut record, &folder.read_values(&format!("{n}.counts")), &what);

        let (facts, leads) = (folder.read_values(&format!("{n}.facts")), &record.header().stream.leads);
        let (gains, baselines) = facts[1..].split_at(leads.len());
        assert_eq!(record.rate_hz(), facts[0], "{what}");
        for ((lead, gain), baseline) in leads.iter().zip(gains).zip(baselines) {
            assert_eq!(lead.zero_count, *baseline, "{what}");
            assert_eq!(lead.mv_per_count, (*gain != 0.0).then_some(1.0 / gain), "{what}");
        }
        let names: Vec<_> = leads.iter().map(|lead| lead.name.as_str()).collect();
        assert_eq!(names.join("|"), std::fs::read_to_string(folder.path(&format!("{n}.names"))).unwrap());
    }
}

#[test]
fn public_records_equal_wfdb_python() {
    let (Some(first), Some(samples)) = (data("mitdb/101.hea"), data("formats/wfdb")) else { return };
    let paths = std::fs::read_dir(samples).unwrap().map(|entry| entry.unwrap().path()).chain([first]);
    let headers = paths.filter(|path| path.extension().is_some_and(|extension| extension == "hea"));
    let stems: Vec<_> = headers.map(|header| header.with_extension("")).collect();
    assert!(stems.len() > 15);
    assert_equal_to_wfdb_python(&Folder::new(), "", &stems);
}

#[test]
fn written_formats_equal_wfdb_python_over_their_whole_range() {
    let folder = Folder::new();
    // An odd number of samples ends format 212 in half a group.
    let script = "import wfdb
random = np.random.default_rng(3)
for fmt, half in [('16', 2**15), ('212', 2**11), ('24', 2**23), ('32', 2**31), ('80', 2**7),
                  ('508', 2**7), ('516', 2**15), ('524', 2**23)]:
    for n in [1, 2, 3, 12]:
        counts = random.integers(-half, half, (40001 // n | 1, n))
        counts[:3] = [[-half], [1 - half], [half - 1]]
        wfdb.wrsamp(f'r{fmt}_{n}', 257.5, ['mV'] * n, [f'lead {i}' for i in range(n)], d_signal=counts,
                    fmt=[fmt] * n, adc_gain=[100.5 + i for i in range(n)], baseline=[-7 * i for i in range(n)])";
    let stems = [16, 212, 24, 32, 80, 508, 516, 524]
        .map(|format| [1, 2, 3, 12].map(|leads| folder.path(&format!("r{format}_{leads}"))));
    assert_equal_to_wfdb_python(&folder, script, stems.as_flattened());
}

#[test]
fn random_bytes_in_every_format_and_layout_equal_wfdb_python() {
    let folder = Folder::new();
    let script = "words = np.random.default_rng(4).integers(0, 2**32, 100_000, np.uint32)
for fmt in [8, 16, 24, 32, 61, 80, 160, 212, 310, 311]:
    # Format 311 leaves two bits of a word unused, and wfdb-python needs them to be 0.
    (words >> 2 * (fmt == 311)).tofile(f'{fmt}.dat')
    for n, layout in enumerate([[1], [1, 1], [3, 1, 2]]):
        lines = [f'{fmt}.dat {fmt}x{own} 200/mV 0 0 {7 * i} 0 0 s{i}' for i, own in enumerate(layout)]
        open(f'r{fmt}_{n}.hea', 'w').write('\\n'.join([f'r{fmt}_{n} {len(layout)} 100 15000', *lines]))";
    let formats = [8, 16, 24, 32, 61, 80, 160, 212, 310, 311];
    let stems = formats.map(|format| [0, 1, 2].map(|layout| folder.path(&format!("r{format}_{layout}"))));
    assert_equal_to_wfdb_python(&folder, script, stems.as_flattened());
}

/// The record `whole`: two segments with different signals and gains, and a null segment between them.
pub fn write_variable_layout(folder: &Folder) {
    folder.write("whole.hea", "whole/4 2 100 7\nlayout 0\nfirst 2\n~ 3\nsecond 2\n");
    folder.write("layout.hea", "layout 2 100 0\n~ 0 1/mV 16 0 0 0 0 II\n~ 0 1/mV 16 0 0 0 0 V\n");
    folder.write("first.hea", "first 1 100 2\nfirst.dat 16 2(1)/mV 16 0 0 0 0 V\n");
    folder.write("second.hea", "second 2 100 2\nsecond.dat 16 8/mV 16 0 0 0 0 V\nsecond.dat 16 4/mV 16 0 0 0 0 II\n");
    folder.write("first.dat", counts_16([3, i16::MIN]));
    folder.write("second.dat", counts_16([1, 2, 3, 4]));
}

#[test]
fn a_variable_layout_equals_wfdb_python_and_keeps_its_gaps() {
    let folder = Folder::new();
    write_variable_layout(&folder);
    folder.python("import wfdb\n(wfdb.rdrecord('whole').p_signal * [4, 8]).tofile('counts')", &[]);
    let mut record = folder.open("whole").unwrap();
    assert_holds(&mut record, &folder.read_values("counts"), "whole");
    let scales: Vec<_> = record.header().stream.leads.iter().map(|lead| lead.mv_per_count).collect();
    assert_eq!(scales, [Some(0.25), Some(0.125)]);
    assert_eq!(record.gaps().unwrap(), [Range { start: 1, end: 5 }]);

    std::fs::remove_file(folder.path("first.dat")).unwrap();
    let mut record = folder.open("whole").unwrap();
    assert_eq!(record.gaps().unwrap(), [Range { start: 0, end: 5 }]);
    assert!(record.warnings()[0].contains("first.dat"));
    folder.write("whole.hea", "whole/2 2 100\nsecond 2\n~ 999999999999999\n");
    folder.assert_refused("whole", "limit");
    folder.write("whole.hea", "whole/1 2 100\nwhole 2\n");
    folder.assert_refused("whole", "segments of its own");
}

fn counts_16(counts: impl IntoIterator<Item = i16>) -> Vec<u8> {
    counts.into_iter().flat_map(i16::to_le_bytes).collect()
}

#[test]
fn a_record_goes_by_its_header_its_signal_file_or_its_stem() {
    let folder = Folder::new();
    folder.write("r.hea", "r 1 100 2\nr.dat 16\n");
    folder.write("r.dat", counts_16([5, -5]));
    folder.write("r.atr", "notes");
    for name in ["r.hea", "r.dat", "r"] {
        assert_eq!(all_frames(&mut folder.open(name).unwrap()), [5.0, -5.0]);
    }
    folder.assert_refused("r.atr", "not a recording");
}

#[test]
fn a_cut_signal_file_gives_what_there_is_and_a_warning() {
    let folder = Folder::new();
    folder.write("r.hea", "r 2 100 999999999999999\nr.dat 16\nr.dat 16\n");
    folder.write("r.dat", &counts_16(1..=6)[..11]);
    let mut record = folder.open("r").unwrap();
    assert_eq!(all_frames(&mut record), [1.0, 2.0, 3.0, 4.0]);
    assert!(record.warnings()[0].contains("cut short"));
}

#[test]
fn a_header_that_cannot_be_honoured_is_refused_with_the_reason() {
    let folder = Folder::new();
    folder.write("r.dat", counts_16(0..60));
    folder.write("s.dat", counts_16(0..60));
    for (header, words) in [
        ("", "number of signals"),
        ("r 99999 100\n", "512"),
        ("r 1 -5\nr.dat 16\n", "sample rate"),
        ("r 1 nan\nr.dat 16\n", "sample rate"),
        ("r 2 100\nr.dat 16\n", "announces 2 signals"),
        ("r 1 100\nr.dat 16 much\n", "gain"),
        ("r 1 100\nr.dat 999\n", "format is 999"),
        ("r 1 100\ngone.dat 16\n", "gone.dat"),
        ("r 1 100\nr.dat 16+9999\n", "no samples"),
        ("r 2 100\nr.dat 16\nr.dat 212\n", "more than one format"),
        ("r 3 100\nr.dat 16\ns.dat 16\nr.dat 16\n", "not listed together"),
    ] {
        folder.write("r.hea", header);
        folder.assert_refused("r.hea", words);
    }
}

/// A valid header for `r.dat` in one of its many spellings, and the leads that it means.
fn random_header(random: &mut Rng, frames: usize) -> (String, Vec<Lead>) {
    let pick = |random: &mut Rng, choices: &[&'static str]| choices[random.usize(..choices.len())];
    let (space, end) = (pick(random, &[" ", "\t", "   "]), pick(random, &["\n", "\r\n", "\n\n", "\n# note\n"]));
    let (count, rate) = (random.usize(1..=6), pick(random, &["360", "360.0", "3.6e2", "360/1000", "360/1000(5)"]));
    let (start, time) = (pick(random, &["", "\u{feff}", "# first\n"]), pick(random, &["", " 8:05:00 01/02/2003"]));
    let mut text = format!("{start}r{space}{count}{space}{rate}{space}{frames}{time}{end}");
    let mut leads = Vec::new();
    for index in 0..count {
        let (gain, zero) = (f64::from(random.i32(1..9999)) / 4.0, random.i32(-999..999));
        let baseline = random.bool().then(|| random.i32(-999..999));
        let units = [("", Some(1.0)), ("/uV", Some(0.001)), ("/V", Some(1000.0)), ("/mmHg", None)];
        let (unit, mv_per_unit) = units[random.usize(..units.len())];
        let name = format!("{} {index}", pick(random, &["ECG", "chest  (left)", "Ableitung ü #"]));
        let scale = format!("{gain}{}{unit}", baseline.map_or(String::new(), |baseline| format!("({baseline})")));
        let format = pick(random, &["16", "16x1", "16:0", "16x1:0+0"]);
        text += &(["r.dat", format, &scale, "12", &zero.to_string(), "0", "-77", "0", &name].join(space) + end);
        leads.push(Lead {
            name,
            mv_per_count: mv_per_unit.map(|mv| mv / gain),
            zero_count: baseline.unwrap_or(zero).into(),
            rails: Some((f64::from(zero - 2048), f64::from(zero + 2047))),
        });
    }
    (text, leads)
}

#[test]
fn every_spelling_of_a_header_means_the_same() {
    let folder = Folder::new();
    folder.write("r.dat", counts_16(0..600));
    for seed in 0..500 {
        let mut random = Rng::with_seed(seed);
        let frames = random.usize(1..=100);
        let (text, leads) = random_header(&mut random, frames);
        folder.write("r.hea", &text);
        let mut record = folder.open("r.hea").unwrap();
        assert_eq!((&record.header().stream.leads, record.rate_hz()), (&leads, 360.0), "{text}");
        assert_eq!(all_frames(&mut record), (0..frames * leads.len()).map(|count| count as f64).collect::<Vec<_>>());
    }
}

#[test]
fn a_mangled_header_is_refused_or_read_within_the_size_of_its_data() {
    const SPLINTERS: [&str; 14] =
        ["", " ", "\n", "-", "0", "212", "x", ":", "+", "(", "/", "\0", "1e999", ":18446744073709551615"];
    let folder = Folder::new();
    folder.write("r.dat", counts_16(0..600));
    let mut opened = 0;
    for seed in 0..3000 {
        let mut random = Rng::with_seed(seed);
        let mut bytes = random_header(&mut random, 100).0.into_bytes();
        for _ in 0..random.usize(1..4) {
            let start = random.usize(..bytes.len());
            let end = bytes.len().min(start + random.usize(..3));
            bytes.splice(start..end, SPLINTERS[random.usize(..SPLINTERS.len())].bytes());
        }
        folder.write("r.hea", &bytes);
        let Ok(mut record) = folder.open("r.hea") else { continue };
        opened += 1;
        assert!(record.len() <= 800 && record.rate_hz().is_normal(), "seed {seed}");
        assert!(all_frames(&mut record).iter().all(|count| count.is_nan() || count.abs() < 32_768.0), "seed {seed}");
        let scales = record.header().stream.leads.iter().filter_map(|lead| lead.mv_per_count);
        assert!(scales.into_iter().all(f64::is_normal), "seed {seed}");
    }
    assert!((300..2700).contains(&opened), "{opened} of them opened");
}
