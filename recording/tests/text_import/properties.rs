//! Seeded: any spelling of a table reads the same, and no damage causes a panic.

use fastrand::Rng;

use crate::{at_rate, gaps, open_with, values};

struct Example {
    text: String,
    rate_hz: f64,
    values: Vec<Option<f64>>,
}

fn time(style: usize, ms: usize) -> String {
    let clock = |ms: usize| {
        format!("{:02}:{:02}:{:02}.{:03}", ms / 3_600_000 % 24, ms / 60_000 % 60, ms / 1000 % 60, ms % 1000)
    };
    let late = 86_399_000 + ms;
    match style {
        0 => format!("{:.3}", ms as f64 / 1e3),
        1 => (5000 + ms).to_string(),
        2 => format!("{:.3}", 1_767_603_600.0 + ms as f64 / 1e3),
        3 => (1_767_603_600_000_000_000 + ms * 1_000_000).to_string(),
        4 => clock(late),
        5 => format!("2026-01-{:02}T{}+01:00", 5 + late / 86_400_000, clock(late)),
        _ => format!("{:02}/01/2026 {}", 5 + late / 86_400_000, clock(late)),
    }
}

fn example(random: &mut Rng) -> Example {
    let (leads, step_ms, style) = (random.usize(1..4), [2, 4, 5, 8][random.usize(..4)], random.usize(..7));
    let (separator, end) = ([",", ";", "\t", " ", ", "][random.usize(..5)], ["\n", "\r\n", "\r"][random.usize(..3)]);
    let (quoted, time_last) = (random.u8(..4) == 0, random.bool());
    let decimal = if random.bool() && (quoted || !separator.contains(',')) { "," } else { "." };
    let line = |time: String, mut cells: Vec<String>| {
        cells.insert(if time_last { leads } else { 0 }, time);
        let cells = cells.iter().map(|cell| cell.replace('.', decimal));
        cells.map(|cell| if quoted { format!("\"{cell}\"") } else { cell }).collect::<Vec<_>>().join(separator) + end
    };
    let mut text = if random.bool() { format!("Ruhe-EKG, Müller{end}{end}") } else { String::new() };
    if random.bool() {
        text += &line("Zeit".into(), (0..leads).map(|lead| format!("Kanal{lead}")).collect());
    }
    let mut values = Vec::new();
    for row in 0..random.usize(600..900) {
        let frame: Vec<_> = (0..leads).map(|_| f64::from(random.i32(-2000..2000)) / 1000.0).collect();
        text += &line(time(style, row * step_ms), frame.iter().map(f64::to_string).collect());
        text += if random.u8(..100) == 0 { end } else { "" };
        values.extend(frame.into_iter().map(Some));
    }
    Example { text, rate_hz: 1000.0 / step_ms as f64, values }
}

fn encode(text: &str, random: &mut Rng) -> Vec<u8> {
    let marked = format!("\u{feff}{text}");
    match random.u8(..5) {
        0 => marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        1 => marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        2 => text.chars().map(|letter| letter as u8).collect(),
        3 => marked.into(),
        _ => text.into(),
    }
}

#[test]
fn every_spelling_gives_the_same_samples() {
    for seed in 0..300 {
        let random = &mut Rng::with_seed(seed);
        let example = example(random);
        let start = format!("seed {seed}: {:?}", example.text.chars().take(160).collect::<String>());
        let file = open_with(encode(&example.text, random), &Default::default());
        let mut file = file.unwrap_or_else(|error| panic!("{error}; {start}"));
        assert_eq!(file.rate_hz(), example.rate_hz, "{start}");
        assert!(values(&mut file) == example.values, "{start}");
    }
}

/// `ISOLINE_FUZZ_ROUNDS` makes the run longer.
#[test]
fn damaged_files_are_read_or_refused() {
    const PIECES: [&str; 14] =
        ["1e308", "-1e308", "-", ",", "\n", "\"", ":", "µ", "nan", "\t", "0", "99999999999", " -> ", "rr"];
    let rounds = std::env::var("ISOLINE_FUZZ_ROUNDS").map_or(600, |rounds| rounds.parse().unwrap());
    let data =
        std::env::var("ISOLINE_DATA").unwrap_or(concat!(env!("CARGO_MANIFEST_DIR"), "/../../shared/data").into());
    let files = std::fs::read_dir(format!("{data}/formats/text")).into_iter().flatten().flatten();
    let mut samples: Vec<_> = files
        .map(|file| file.path())
        .chain([format!("{data}/actes/test11.csv").into()])
        .flat_map(std::fs::read)
        .collect();
    samples.sort();
    samples.extend((0..4).map(|seed| example(&mut Rng::with_seed(seed)).text.into_bytes()));
    let mut opened = 0;
    for seed in 0..rounds {
        let random = &mut Rng::with_seed(seed);
        let sample = &samples[random.usize(..samples.len())];
        let mut bytes = sample[..sample.len().min(1 << random.usize(6..14))].to_vec();
        for _ in 0..random.usize(1..12) {
            let at = random.usize(..=bytes.len());
            let piece = if random.bool() { PIECES[random.usize(..PIECES.len())].into() } else { vec![random.u8(..)] };
            bytes.splice(at..bytes.len().min(at + random.usize(..8)), piece);
        }
        let options = if random.bool() { at_rate(250.0) } else { Default::default() };
        let Ok(mut file) = open_with(bytes, &options) else { continue };
        opened += 1;
        assert!(file.rate_hz() > 0.0 && file.len() as f64 / file.rate_hz() <= 32.0 * 86_400.0, "seed {seed}");
        assert!(gaps(&mut file).iter().all(|gap| gap.0 <= gap.1 && gap.1 <= file.len()), "seed {seed}");
        assert!(file.beats().unwrap().is_sorted_by_key(|beat| beat.position), "seed {seed}");
        if file.has_waveform() {
            file.read_lead(0, file.len() / 2, &mut [0.0; 500]).unwrap();
        }
    }
    assert!(opened > rounds / 4, "only {opened} opened");
}
