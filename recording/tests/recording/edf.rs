//! EDF and BDF files: equal to what pyEDFlib reads, and never misread whatever the header says.

use fastrand::Rng;
use isoline_signal::BeatClass;

use crate::support::{Folder, all_frames, assert_holds, data};

/// Saves what pyEDFlib reads of each file, with slower signals held until their next sample.
const READ: &str = "import pyedflib, json
for n, path in enumerate(sys.argv[1:]):
    # It refuses a header that is not ASCII, as one with a degree sign is.
    content = open(path, 'rb').read()
    end = int(content[184:192])
    open(f'{n}.edf', 'wb').write(content[:end].replace(bytes([0xb0]), b'o') + content[end:])
    f = pyedflib.EdfReader(f'{n}.edf')
    leads, lengths = range(f.signals_in_file), f.getNSamples()
    held = [np.arange(max(lengths)) * length // max(lengths) for length in lengths]
    np.array([f.readSignal(i, digital=True)[held[i]] for i in leads], float).T.tofile(f'{n}.counts')
    np.array([f.readSignal(i)[held[i]] for i in leads], float).T.tofile(f'{n}.values')
    notes = sorted(zip(*f.readAnnotations()), key=lambda note: note[0])
    json.dump(dict(names=f.getSignalLabels(), rate=max(f.getSampleFrequencies(), default=1000.0),
                   units=[f.physical_dimension(i).decode('latin1').strip() for i in leads], notes=notes,
                   start=f.getStartdatetime().replace(microsecond=0).isoformat(), fraction=f.starttime_subsecond / 1e7),
              open(f'{n}.json', 'w'))
";

pub const SAMPLES: [&str; 7] = [
    "SC4001EC-Hypnogram.edf",
    "test_edfann.edf",
    "test_generator.bdf",
    "test_generator_2.edf",
    "test_generator_datarec_generator_0_5.bdf",
    "test_subsecond.edf",
    "test_utf8.edf",
];

#[test]
fn public_files_equal_pyedflib() {
    let paths = SAMPLES.iter().map(|name| data(&format!("formats/edf/{name}")));
    let Some(paths) = paths.collect::<Option<Vec<_>>>() else { return };
    let folder = Folder::new();
    folder.python(READ, &paths.iter().map(|path| path as _).collect::<Vec<_>>());
    for (n, (path, name)) in paths.iter().zip(SAMPLES).enumerate() {
        let mut file = isoline_recording::open(path, &Default::default()).unwrap();
        let facts = std::fs::read(folder.path(&format!("{n}.json"))).unwrap();
        let facts: serde_json::Value = serde_json::from_slice(&facts).unwrap();
        let (leads, rate_hz) = (file.header().stream.leads.clone(), file.rate_hz());
        assert!(file.warnings().iter().all(|warning| warning.contains("several rates")), "{:?}", file.warnings());
        assert_eq!(facts["rate"], rate_hz, "{name}");
        assert_eq!(facts["names"], leads.iter().map(|lead| lead.name.as_str()).collect::<serde_json::Value>());
        // This one withholds its date.
        assert_eq!(file.local_start_time().is_none(), name == "test_edfann.edf");
        if let Some(start) = file.local_start_time() {
            assert_eq!(facts["start"], start.strftime("%Y-%m-%dT%H:%M:%S").to_string(), "{name}");
            assert!((f64::from(start.subsec_nanosecond()) / 1e9 - facts["fraction"].as_f64().unwrap()).abs() < 1e-6);
        }

        let (events, notes) = (file.events().unwrap(), facts["notes"].as_array().unwrap());
        assert_eq!(events.len(), notes.len(), "{name}");
        for (event, note) in events.iter().zip(notes) {
            let [onset, duration] = [0, 1].map(|field| note[field].as_f64().unwrap().max(0.0) * rate_hz);
            assert!((event.start as f64 - onset).abs() <= 0.501 && (event.length as f64 - duration).abs() <= 1.0);
            assert_eq!(note[2], event.text, "{name}");
        }
        if !leads.is_empty() {
            let counts = folder.read_values(&format!("{n}.counts"));
            assert_holds(&mut file, &counts, name);
            for (index, (count, value)) in counts.iter().zip(folder.read_values(&format!("{n}.values"))).enumerate() {
                let (lead, unit) = (&leads[index % leads.len()], &facts["units"][index % leads.len()]);
                assert_eq!(lead.mv_per_count.is_some(), unit == "uV", "{name}");
                assert!(unit != "uV" || (f64::from(lead.scaled(*count)) - value / 1000.0).abs() < 1e-6, "{name}");
            }
        }
    }
}

/// Label, transducer, unit, four limits, filter and samples a record.
type Fields = [&'static str; 9];
const ECG: Fields = ["ECG", "", "mV", "-1", "1", "-100", "100", "", "2"];
const ANNOTATIONS: Fields = ["EDF Annotations", "", "", "-1", "1", "-32768", "32767", "", "60"];

fn header(kind: &str, records: &str, record_s: &str, signals: &[Fields]) -> Vec<u8> {
    let (count, size) = (signals.len(), 256 * (signals.len() + 1));
    let mut text = format!("{:168}02.03.0405.06.07{size:<8}{kind:44}{records:8}{record_s:8}{count:<4}", "0");
    for (field, width) in [16, 80, 8, 8, 8, 8, 8, 80, 8, 32].into_iter().enumerate() {
        text.extend(signals.iter().map(|signal| format!("{:width$}", signal.get(field).unwrap_or(&""))));
    }
    text.into()
}

fn counts(counts: impl IntoIterator<Item = i16>) -> Vec<u8> {
    counts.into_iter().flat_map(i16::to_le_bytes).collect()
}

/// One record of half a second for each of `lists`, in which `|` ends a text, `~` starts a duration and `;` ends a list.
pub fn annotated(kind: &str, lists: &[impl AsRef<str>]) -> Vec<u8> {
    let mut bytes = header(kind, &lists.len().to_string(), "0.5", &[ECG, ANNOTATIONS]);
    for (record, list) in (0..).zip(lists) {
        bytes.extend(counts([2 * record, 2 * record + 1]));
        let list = list.as_ref().replace('|', "\x14").replace('~', "\x15").replace(';', "\0");
        bytes.extend(list.bytes().chain([0; 120]).take(120));
    }
    bytes
}

#[test]
fn a_discontinuous_file_keeps_its_gaps() {
    let folder = Folder::new();
    for seed in 0..100 {
        let (mut random, mut lists, mut expected, mut gaps) = (Rng::with_seed(seed), vec![], vec![], vec![]);
        for record in 0..random.u32(1..40) {
            if record > 0 && random.bool() {
                let start = expected.len();
                expected.resize(start + random.usize(1..30), f64::NAN);
                gaps.push(start as u64..expected.len() as u64);
            }
            lists.push(format!("+{}||;", 0.125 + expected.len() as f64 / 4.0));
            expected.extend([2 * record, 2 * record + 1].map(f64::from));
        }
        folder.write("d", annotated("EDF+D", &lists));
        let mut file = folder.open("d").unwrap();
        assert_holds(&mut file, &expected, "EDF+D");
        assert_eq!((file.gaps().unwrap(), file.warnings()), (gaps, &[][..]));
        assert_eq!(file.local_start_time().unwrap().to_string(), "2004-03-02T05:06:07.125");
    }
}

#[test]
fn beat_labels_become_beats_and_other_texts_notes() {
    let folder = Folder::new();
    let lists = ["+0||;+0.125|N|;+0.25|Beat V|", "+0.5||;+0.5~1|N|Sömn|;nonsense|;+0.75|A|", "+9||;+9.25|QRS|;+99|N|"];
    folder.write("a", annotated("EDF+D", &lists));
    let mut file = folder.open("a").unwrap();
    let beats: Vec<_> = file.beats().unwrap().iter().map(|beat| (beat.position, beat.class, beat.after_gap)).collect();
    use BeatClass::*;
    assert_eq!(
        beats,
        [(0.5, Normal, true), (1.0, Ventricular, false), (3.0, Supraventricular, false), (37.0, Unknown, true)]
    );
    let notes: Vec<_> =
        file.events().unwrap().into_iter().map(|event| (event.start, event.length, event.text)).collect();
    assert_eq!(notes, [(2, 4, "N".into()), (2, 4, "Sömn".into())]);
    assert!(matches!(file.warnings(), [first, second] if first.contains("unreadable") && second.contains("outside")));
}

#[test]
fn annotated_filler_is_taken_out_but_real_samples_never() {
    let folder = Folder::new();
    let mut bytes = annotated("EDF+C", &["+0||;+0~0.5|gap|", "+0.5||;+0.75|Recording ends|"]);
    folder.write("real", &bytes);
    let mut file = folder.open("real").unwrap();
    assert_eq!((all_frames(&mut file), file.events().unwrap().len()), (vec![0.0, 1.0, 2.0, 3.0], 2));
    bytes[768..772].copy_from_slice(&counts([-100, -100]));
    bytes[892..896].copy_from_slice(&counts([7, 7]));
    folder.write("filled", &bytes);
    let mut file = folder.open("filled").unwrap();
    assert_holds(&mut file, &[f64::NAN, f64::NAN, 7.0], "filled");
    assert_eq!((file.gaps().unwrap().pop(), file.events().unwrap()), (Some(0..2), vec![]));
}

#[test]
fn a_wrong_record_count_gives_the_whole_records_and_a_warning() {
    let folder = Folder::new();
    for (stated, samples, words) in
        [("-1", 4, "does not state"), ("3", 5, "2 of its 3"), ("99999999", 4, "cut short"), ("2", 6, "4 bytes after")]
    {
        folder.write("f", [header("", stated, "1", &[ECG]), counts(0..samples)].concat());
        let mut file = folder.open("f").unwrap();
        assert_eq!(all_frames(&mut file), [0.0, 1.0, 2.0, 3.0]);
        assert!(file.warnings()[0].contains(words), "{:?}", file.warnings());
    }
}

#[test]
fn one_nonsensical_channel_spares_the_rest() {
    let folder = Folder::new();
    for (field, value, samples) in
        [(3, "1", 2), (4, "NaN", 2), (5, "100", 2), (6, "much", 2), (8, "0", 0), (8, "-5", 0)]
    {
        let (mut odd, mut marked) = (ECG, ECG);
        (odd[0], odd[field], marked[1]) = ("odd", value, "ECG electrode");
        folder.write("f", [header("", "1", "1", &[odd, marked]), counts(-samples..2)].concat());
        let (mut file, mut scaled) = (folder.open("f").unwrap(), [9.0; 2]);
        let lead = file.find_lead("ECG").unwrap();
        file.read_lead(lead, 0, &mut scaled).unwrap();
        assert_eq!((scaled, file.ecg_leads()), ([0.0, 0.01], &[lead][..]), "{value}");
        assert!(file.warnings()[0].contains("odd"), "{value}");
        assert!(lead == 0 || file.header().stream.leads[0].mv_per_count.is_none());
    }
}

#[test]
fn an_absurd_or_cut_header_is_refused_with_the_reason() {
    let folder = Folder::new();
    let file = |record_s, signals: &[Fields]| [header("", "1", record_s, signals), counts(0..4)].concat();
    let mut huge = ECG;
    huge[8] = "99999999";
    for (bytes, words) in [
        (file("1", &[ECG])[..200].to_vec(), "ends within its header"),
        (file("1", &[ECG])[..400].to_vec(), "ends within its header"),
        (file("1", &[]), "0 signals"),
        (file("1", &[ECG; 999]), "512"),
        (file("1", &[huge]), "a record takes 199999998 bytes"),
        (file("0", &[ECG]), "sample rate"),
        (file("-1", &[ECG]), "sample rate"),
        (file("long", &[ECG]), "duration of a record"),
        (annotated("EDF+D", &["+0||", "+1e30||"]), "limit"),
    ] {
        folder.write("f", bytes);
        folder.assert_refused("f", words);
    }
}
