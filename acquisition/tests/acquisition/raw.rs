//! Bare samples: every layout, and leads I, II and III kept in step.

use isoline_acquisition::{Notice, Options, Protocol, SampleFormat};

use crate::support::*;

const FRAMES: usize = 4000;

fn options(sample_type: &str, leads: &[&str]) -> Options {
    let leads = leads.iter().map(|&name| name.into()).collect();
    Options { sample_type: Some(sample_type.parse().unwrap()), leads, ..at_1_khz(Some(Protocol::Raw)) }
}

#[test]
fn every_layout_reads_its_worked_sample() {
    let worked: [(&str, &[u8], f64); 18] = [
        ("u8", &[0xFE], 254.0),
        ("s8", &[0xFE], -2.0),
        ("u12le", &[0x01, 0x08], 2049.0),
        ("u12be", &[0x08, 0x01], 2049.0),
        ("s12le", &[0x01, 0x08], -2047.0),
        ("s12be", &[0xF8, 0x01], -2047.0),
        ("u16le", &[0x01, 0x80], 32_769.0),
        ("u16be", &[0x80, 0x01], 32_769.0),
        ("s16le", &[0x01, 0x80], -32_767.0),
        ("s16be", &[0x80, 0x01], -32_767.0),
        ("u24le", &[0x01, 0, 0x80], 8_388_609.0),
        ("u24be", &[0x80, 0, 0x01], 8_388_609.0),
        ("s24le", &[0x01, 0, 0x80], -8_388_607.0),
        ("s24be", &[0x80, 0, 0x01], -8_388_607.0),
        ("u32le", &[0x01, 0, 0, 0x80], 2_147_483_649.0),
        ("u32be", &[0x80, 0, 0, 0x01], 2_147_483_649.0),
        ("s32le", &[0x01, 0, 0, 0x80], -2_147_483_647.0),
        ("s32be", &[0x80, 0, 0, 0x01], -2_147_483_647.0),
    ];
    assert_eq!(SampleFormat::ALL.map(|format| format.to_string()), worked.map(|(name, ..)| name));
    for (name, bytes, value) in worked {
        let taken = decode(&bytes.repeat(7), &options(name, &["a", "b"]));
        assert_eq!((&taken.values[..], taken.source.stats().rejected_bytes), (&[value; 6][..], bytes.len() as u64));
    }
    assert_eq!(decode(&[1, 0, 1, 0x10, 2, 0], &options("u12le", &["a"])).shown(), "[1.0, NaN, 2.0]");
}

#[test]
fn raw_is_never_guessed_and_asks_for_what_it_cannot_know() {
    let bytes = [0x80; 3000];
    assert_says(Taken::open(capture(&bytes, 99), &Options { channels: Some(3), ..at_1_khz(None) }), &["not speak"]);
    assert_says(Taken::open(capture(&bytes, 99), &options("u8", &[])), &["--channels"]);
    assert_says(Taken::open(capture(&bytes, 99), &Options { rate_hz: None, ..options("u8", &["a"]) }), &["--rate"]);
    assert_says("u10".parse::<SampleFormat>(), &["s12le"]);
}

/// A beat in 400 frames, each lead with its own offset and noise.
fn limb_leads(gain: f64, offsets: [f64; 3], rng: &mut fastrand::Rng) -> Vec<[f64; 3]> {
    let frame = |n: usize| {
        let wave = |at: f64, width: f64| (-(((n % 400) as f64 - at) / width).powi(2)).exp();
        let one = 5.0 * wave(80.0, 15.0) + 40.0 * wave(150.0, 7.0) + 12.0 * wave(270.0, 30.0);
        let three = 2.0 * wave(85.0, 15.0) + 25.0 * wave(154.0, 6.0) + 4.0 * wave(270.0, 30.0);
        [0, 1, 2].map(|lead| (offsets[lead] + gain * ([one, one + three, three][lead] + 2.0 * rng.f64())).round())
    };
    (0..FRAMES).map(frame).collect()
}

#[test]
fn limb_leads_are_realigned_and_the_place_is_marked() {
    let boards =
        [("u8", 1, 1.0, [128.0; 3]), ("u8", 1, 1.0, [120.0, 135.0, 110.0]), ("s12le", 2, 8.0, [-90.0, 9.0, 50.0])];
    for ((name, width, gain, offsets), seed) in boards.into_iter().flat_map(|board| (0..30).map(move |n| (board, n))) {
        let mut rng = fastrand::Rng::with_seed(seed);
        let sent = limb_leads(gain, offsets, &mut rng);
        let sample = |&value: &f64| (value as i16).to_le_bytes().into_iter().take(width);
        let mut bytes: Vec<u8> = sent.as_flattened().iter().flat_map(sample).collect();
        let options = options(name, &["I", "II", "III"]);

        let opened_late = decode(&bytes[rng.usize(1..=3 * width)..], &options);
        assert!(opened_late.values == sent[1..].as_flattened() && opened_late.notices.is_empty(), "{name}, {seed}");

        let hit = rng.usize(1000..3000);
        let at = hit * 3 * width + rng.usize(..3 * width);
        if seed % 2 == 0 {
            bytes.remove(at);
        } else {
            bytes.insert(at, rng.u8(..));
        }
        let taken = decode(&bytes, &options);
        let [Notice::Realigned { sample }] = taken.notices[..] else { panic!("{name}, {seed}: {:?}", taken.notices) };
        let mended = sample as usize;
        assert!((hit - 3..hit + 250).contains(&mended), "{name}, {seed}: {hit}, {mended}");
        assert_eq!((taken.frames(), &taken.values[..3 * (hit - 3)]), (FRAMES, sent[..hit - 3].as_flattened()));
        assert!(taken.values[3 * (mended + 3)..] == *sent[mended + 3..].as_flattened(), "{name}, {seed}");
        // While lead I or III is flat, swapped leads obey II = I + III too. Twelve frames that break it prove a slip.
        let offset = offsets[1] - offsets[0] - offsets[2];
        let breaks_rule = |frame: &&[f64]| (frame[1] - frame[0] - frame[2] - offset).abs() > 9.0 * gain;
        let unmended = taken.values.chunks(3).filter(breaks_rule).count();
        assert!(unmended < 12, "{name}, {seed}: {unmended} between {hit} and {mended}");
    }
}

#[test]
fn a_clipped_or_shifted_lead_is_not_taken_for_a_slip() {
    let mut sent = limb_leads(1.0, [128.0; 3], &mut fastrand::Rng::with_seed(1));
    sent[1000..2000].iter_mut().for_each(|frame| frame[1] = frame[1].min(150.0));
    sent[2500..].iter_mut().for_each(|frame| frame[2] -= 40.0);
    let bytes: Vec<u8> = sent.as_flattened().iter().map(|&value| value as u8).collect();
    let taken = decode(&bytes, &options("u8", &["I", "II", "III"]));
    assert!(taken.values == sent.as_flattened() && taken.notices.is_empty(), "{:?}", taken.notices);
}
