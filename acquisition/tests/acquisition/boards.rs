//! The `chords`, `cyton` and `bitalino` decoders.

use isoline_acquisition::Protocol::{Bitalino, Chords, Cyton, Isoline, Mdh, Olimex, Text};
use isoline_acquisition::{Options, Protocol};

use crate::support::{self, Taken, assert_says, at_1_khz, capture, counts, decode, frames, stream, values};

const BOARDS: [Protocol; 3] = [Chords, Cyton, Bitalino];

fn cyton_packet(count: usize, counts: impl IntoIterator<Item = i32>) -> Vec<u8> {
    let words = counts.into_iter().chain([0; 8]).take(8).flat_map(|count| count.to_be_bytes().into_iter().skip(1));
    [0xA0, count as u8].into_iter().chain(words).chain([0, 0, 0, 0, 0, 0, 0xC0]).collect()
}

fn bitalino_frame(count: usize, counts: &[i32]) -> Vec<u8> {
    let size = [3, 4, 6, 7, 8, 8][counts.len() - 1];
    let fields = counts.iter().zip([10, 10, 10, 10, 6, 6]).map(|(count, bits)| format!("{count:0bits$b}"));
    let bits = format!("{:04b}00000000{}", count % 16, fields.collect::<String>());
    let mut bytes = u64::from_str_radix(&format!("{bits:0<0$}", size * 8), 2).unwrap().to_le_bytes()[..size].to_vec();
    let dividend = bytes.iter().fold(0, |sum, &byte| sum << 8 | u64::from(byte));
    let divide = |rest: u64, bit: u32| if rest >> bit & 1 == 1 { rest ^ 0b10011 << (bit - 4) } else { rest };
    bytes[size - 1] |= (4..64).rev().fold(dividend, divide) as u8;
    bytes
}

pub fn frame(protocol: Protocol, n: usize) -> Vec<u8> {
    match protocol {
        Cyton => cyton_packet(n, counts(n)),
        Bitalino => bitalino_frame(n, &counts(n)),
        _ => {
            let words = counts(n).into_iter().flat_map(|count| (count as u16).to_be_bytes());
            [0xC7, 0x7C, n as u8].into_iter().chain(words).chain([1]).collect()
        }
    }
}

fn hex(text: &str) -> Vec<u8> {
    text.split(' ').map(|byte| u8::from_str_radix(byte, 16).unwrap()).collect()
}

/// The test signal's frames that came, each checked against its place.
fn kept(bytes: &[u8], first: usize) -> Vec<usize> {
    let taken = decode(bytes, &Options { channels: Some(4), ..at_1_khz(None) });
    let frames = taken.values.chunks(4).zip(first..).filter(|(frame, _)| !frame[0].is_nan());
    frames.inspect(|&(frame, n)| assert_eq!(frame, values(n..n + 1), "frame {n}")).map(|(_, n)| n).collect()
}

#[test]
fn each_reads_its_worked_frames() {
    let read = |protocol, bytes| decode(&hex(bytes), &at_1_khz(Some(protocol)));
    let chords = read(Chords, "C7 7C FF 23 28 20 00 20 00 20 00 00 00 3F FF 01");
    assert_eq!(chords.values, [9000.0, 8192.0, 8192.0, 8192.0, 0.0, 16383.0]);
    let packet = "A0 07 00 AE C3 FF A8 9E 00 00 00 00 00 01 FF FF FF 7F FF FF 80 00 00 00 00 00 00 00 00 00 1F 40 C0";
    let cyton = read(Cyton, packet);
    assert_eq!(cyton.values, [44739.0, -22370.0, 0.0, 1.0, -1.0, 8388607.0, -8388608.0, 0.0]);
    assert!((cyton.source.info().leads[0].scaled(44739.0) - 1.0).abs() < 1e-4);
    assert_eq!(read(Bitalino, "F0 CA 57").values, [700.0]);
    let six = read(Bitalino, "D5 1F C0 FF 00 F2 1A FA");
    assert_eq!(six.values, [700.0, 512.0, 1023.0, 1.0, 63.0, 21.0]);
    let leads = &six.source.info().leads;
    assert_eq!((leads[0].scaled(768.0), leads[5].scaled(48.0)), (0.75, 0.75));
}

#[test]
fn a_stream_may_open_at_any_byte() {
    for protocol in BOARDS {
        for cut in 1..frame(protocol, 49).len() {
            assert_eq!(kept(&frames(protocol, 49..400)[cut..], 50), Vec::from_iter(50..400), "{protocol}");
        }
    }
}

#[test]
fn losses_under_a_lap_are_exact_and_a_repeat_is_dropped() {
    for protocol in BOARDS {
        let runs = if protocol == Bitalino { [0..40, 41..50, 64..400] } else { [0..40, 41..42, 290..400] };
        let sent: Vec<usize> = runs.into_iter().flatten().collect();
        let bytes: Vec<u8> = sent.iter().flat_map(|&n| frame(protocol, n).repeat(1 + usize::from(n == 350))).collect();
        assert_eq!(kept(&bytes, 0), sent, "{protocol}");
    }
}

#[test]
fn seeded_damage_moves_no_frame_and_spares_the_others() {
    for (protocol, seed) in BOARDS.into_iter().flat_map(|protocol| (0..10).map(move |seed| (protocol, seed))) {
        let mut rng = fastrand::Rng::with_seed(seed);
        let is_hit = |n: usize| n % 20 == 10;
        let damaged = |n| {
            let mut frame = frame(protocol, n);
            let at = rng.usize(..frame.len());
            match is_hit(n).then(|| rng.u8(..3)) {
                Some(0) => frame[at] ^= 1 << rng.u8(..8),
                Some(1) => drop(frame.remove(at)),
                Some(_) => frame.insert(at, rng.u8(..)),
                None => {}
            }
            frame
        };
        let bytes: Vec<u8> = (0..600).flat_map(damaged).collect();
        let taken = decode(&bytes, &Options { channels: Some(4), ..at_1_khz(None) });
        assert_eq!(taken.frames(), 600, "{protocol}, seed {seed}");
        for (n, frame) in taken.values.chunks(4).enumerate().filter(|&(n, _)| !is_hit(n)) {
            assert_eq!(frame, values(n..n + 1), "{protocol}, seed {seed}, frame {n}");
        }
        assert!(taken.source.stats().lost_frames > 0 && taken.source.stats().rejected_bytes > 0);
    }
}

#[test]
fn none_is_taken_for_another_or_for_noise() {
    for (sent, named) in [Isoline, Olimex, Chords, Cyton, Mdh, Bitalino, Text]
        .into_iter()
        .flat_map(|other| BOARDS.into_iter().flat_map(move |board| [(other, board), (board, other)]))
        .filter(|(sent, named)| sent != named)
    {
        let result = Taken::open(capture(&stream(sent, 500), 999), &at_1_khz(Some(named)));
        assert_says(result, &[&format!("try --protocol {sent}")]);
    }
    let mut rng = fastrand::Rng::with_seed(3);
    let noise = (0..200_000).map(|_| rng.u8(..)).collect();
    for bytes in [noise, vec![0; 5000], vec![0; 3], (0..5000).map(|n| n as u8).collect()] {
        for protocol in BOARDS {
            assert_says(Taken::open(capture(&bytes, 999), &at_1_khz(Some(protocol))), &["does not speak"]);
        }
    }
}

#[test]
fn a_chords_name_is_a_hint() {
    let six = |n: usize| [&[0xC7, 0x7C, n as u8][..], &[2; 12], &[1]].concat();
    let taken = decode(&[b"UNO-R4\r\n".to_vec(), (0..20).flat_map(six).collect()].concat(), &Options::default());
    let info = taken.source.info();
    assert_eq!((info.nominal_rate_hz, info.leads[5].rails), (500.0, Some((0.0, 16383.0))));
    assert_eq!((taken.frames(), taken.source.stats().rejected_bytes), (20, 0));
    assert_eq!(decode(&[b"UNO-R4\r\n".to_vec(), stream(Chords, 20)].concat(), &at_1_khz(None)).values, values(0..20));
}

#[test]
fn a_daisy_is_seen_in_the_samples_and_a_lost_half_costs_one_frame() {
    let lost = [101, 120, 140, 141, 255, 256, 257];
    let packet = |n: usize| cyton_packet(n, [if n % 2 == 1 { 2_000_000 } else { -900_000 } + (n as i32 - 1) / 2; 8]);
    let bytes: Vec<u8> = (0..=600).filter(|n| !lost.contains(n)).flat_map(packet).collect();
    let taken = decode(&bytes, &Options::default());
    assert_eq!((taken.source.info().nominal_rate_hz, taken.names().len(), taken.frames()), (125.0, 16, 300));
    for (frame, n) in taken.values.chunks(16).zip(0..) {
        if [50, 59, 69, 70, 127, 128].contains(&n) {
            assert!(frame.iter().all(|value| value.is_nan()), "frame {n}");
        } else {
            assert_eq!(frame, [[f64::from(2_000_000 + n); 8], [f64::from(n - 900_000); 8]].concat());
        }
    }
}

#[test]
fn the_dongle_of_a_cyton_that_is_off_gets_the_remedy() {
    let failure = capture(b"Failure: Communications timeout - Device failed to poll Host$$$", 9);
    assert_says(Taken::open(failure, &Options::default()), &["dongle", "Switch the Cyton on"]);
}

#[test]
fn bitalino_has_one_to_six_channels_and_counts_laps_of_damage() {
    for channels in 1..=6 {
        let sent = |n: usize| [counts(n).as_slice(), &[n as i32 % 64, 7]].concat()[..channels].to_vec();
        let bytes: Vec<u8> = (0..100).flat_map(|n| bitalino_frame(n, &sent(n))).collect();
        let taken = decode(&bytes, &Options { channels: (channels == 5).then_some(5), ..at_1_khz(None) });
        assert_eq!(taken.values, Vec::from_iter((0..100).flat_map(sent).map(f64::from)));
    }
    let spoiled = |n| support::frame(Bitalino, n).into_iter().zip([u8::from((50..90).contains(&n)), 0, 0, 0, 0, 0, 0]);
    let bytes: Vec<u8> = (0..200).flat_map(spoiled).map(|(byte, flip)| byte ^ flip).collect();
    assert_eq!(kept(&bytes, 0), Vec::from_iter((0..50).chain(90..200)));
}
