//! A seeded mutation fuzzer for recognition and every decoder. It runs briefly here, and at length in `scripts/fuzz`.

use std::sync::mpsc;
use std::time::{Duration, Instant};

use fastrand::Rng;
use isoline_acquisition::{Options, Protocol, SampleFormat};

use crate::support::*;

const QUICK_CASES: u64 = 20;
/// More than one read, so that any protocol is recognised before the damage begins.
const CLEAN_FRAMES: usize = 1400;
/// A counter may honestly tell of a long loss, so output is read only this far.
const MAX_FRAMES: usize = 200_000;
const WORDS: [&[u8]; 12] =
    [b"\n", b"\r\n", b"!\r\n", b",", b":", b">a:", b"nan", b"1e999", b"-", b"\xC3\xA9", b"\0", b"\xFF"];

fn setting(name: &str) -> Option<u64> {
    std::env::var(name).ok().map(|text| text.parse().unwrap_or_else(|_| panic!("{name} must be a whole number")))
}

fn mutate(bytes: &mut Vec<u8>, from: usize, rng: &mut Rng) {
    for _ in 0..1 << rng.u8(..7) {
        let at = rng.usize(from..=bytes.len());
        let span = at..bytes.len().min(at + (1 << rng.u8(..9)));
        let replacement = match rng.u8(..8) {
            0 => Vec::new(),
            1 => bytes[span.clone()].iter().map(|byte| byte ^ (1 << rng.u8(..8))).collect(),
            2 => bytes[span.clone()].repeat(rng.usize(2..12)),
            3 => (0..span.len() + 1).map(|_| rng.u8(..)).collect(),
            4 => vec![rng.u8(..); 1 << rng.u8(..13)],
            5 => WORDS[rng.usize(..WORDS.len())].repeat(1 << rng.u8(..7)),
            6 => frames(Protocol::ALL[rng.usize(..Protocol::ALL.len())], 0..rng.usize(..20)),
            _ => bytes[rng.usize(..=bytes.len())..].iter().copied().take(span.len()).collect(),
        };
        bytes.splice(span, replacement);
    }
}

/// All that a user would be given, or `None` past [`MAX_FRAMES`].
fn outcome(bytes: &[u8], most: usize, options: &Options) -> Option<(Vec<u64>, String)> {
    let Ok(mut taken) = Taken::open(capture(bytes, most), options) else { return Some(Default::default()) };
    let ending = taken.until(MAX_FRAMES).map_err(|error| error.to_string());
    assert!(!ending.as_ref().is_err_and(|message| message.contains("panicked")));
    let given = taken.frames() as u64 - taken.source.stats().lost_frames;
    assert!(given <= bytes.len() as u64, "{given} frames from {} bytes", bytes.len());
    let bits = taken.values.iter().map(|value| value.to_bits()).collect();
    (taken.frames() < MAX_FRAMES).then(|| (bits, format!("{ending:?} {:?} {:?}", taken.notices, taken.source.stats())))
}

fn run_case(protocol: Protocol, seed: u64) {
    let mut rng = Rng::with_seed(seed);
    let mut options = at_1_khz((protocol == Protocol::Raw || rng.bool()).then_some(protocol));
    let mut bytes = stream(protocol, CLEAN_FRAMES + rng.usize(..700));
    if protocol == Protocol::Raw {
        options.sample_type = rng.choice(SampleFormat::ALL).filter(|_| rng.bool());
        options.leads = ["I", "II", "III"][..rng.usize(2..=3)].iter().map(|&name| name.into()).collect();
        bytes = (0..bytes.len()).flat_map(|n| [n % 50, n % 50 + n % 31, n % 31]).map(|count| count as u8).collect();
    }
    // This rate and these lines saturate the link.
    options.baud = rng.bool().then_some(170_000);
    // Damage from the first byte tries recognition, which may rightly decide otherwise on seeing more at once.
    let starts_clean = rng.bool();
    mutate(&mut bytes, if starts_clean { stream(protocol, CLEAN_FRAMES).len() } else { 0 }, &mut rng);
    let [whole, cut] = [usize::MAX, 1 << rng.u8(..7)].map(|most| outcome(&bytes, most, &options));
    let told = [&whole, &cut].map(|outcome| outcome.as_ref().map(|(_, told)| told));
    assert!(!starts_clean || whole == cut, "the result depends on how the bytes are cut: {told:#?}");
}

#[test]
fn mutated_streams_cause_no_panic_hang_or_flood_however_they_are_cut() {
    let (duration, first_seed) = (setting("FUZZ_SECONDS").map(Duration::from_secs), setting("FUZZ_SEED").unwrap_or(0));
    let chosen = std::env::var("FUZZ_PROTOCOL").ok().map(|name| name.parse::<Protocol>().unwrap());
    for protocol in Protocol::ALL.into_iter().filter(|&protocol| chosen.is_none_or(|chosen| chosen == protocol)) {
        let (began, mut cases) = (Instant::now(), 0);
        while duration.map_or(cases < QUICK_CASES, |duration| began.elapsed() < duration) {
            let (seed, (done, finished)) = (first_seed + cases, mpsc::channel());
            std::thread::spawn(move || {
                run_case(protocol, seed);
                done.send(())
            });
            let result = finished.recv_timeout(PATIENCE);
            assert!(result.is_ok(), "{result:?}: repeat it with FUZZ_PROTOCOL={protocol} FUZZ_SEED={seed}");
            cases += 1;
        }
        println!("{protocol}: {cases} cases in {:.0} s", began.elapsed().as_secs_f64());
    }
}
