//! Each decoder on captured bytes: worked frames, dirty starts, damage and refusals.

use isoline_acquisition::{Notice, Options, Protocol};
use isoline_wire::{BlockHeader, Description};

use crate::support::*;

fn text(lines: &[u8]) -> Taken {
    decode(lines, &at_1_khz(Some(Protocol::Text)))
}

#[test]
fn every_protocol_is_recognised_and_exact_from_its_first_frame() {
    for protocol in FOUR_CHANNELS {
        for length in [3, 3000] {
            let taken = decode(&stream(protocol, length), &at_1_khz(None));
            assert_eq!(taken.values, values(0..length), "{protocol}");
            assert_eq!((taken.source.stats().lost_frames, taken.source.stats().rejected_bytes), (0, 0));
        }
    }
}

#[test]
fn a_stream_may_open_at_any_byte_of_a_frame() {
    for protocol in FOUR_CHANNELS {
        let first = frame(protocol, 50);
        for cut in 2..first.len() {
            let bytes = [&first[cut..], &frames(protocol, 51..80), &preamble(protocol)].concat();
            assert_eq!(decode(&bytes, &at_1_khz(None)).values, values(51..80), "{protocol}, cut at {cut}");
        }
    }
}

#[test]
fn seeded_damage_moves_no_frame_and_spares_the_others() {
    for (protocol, seed) in FOUR_CHANNELS.into_iter().flat_map(|protocol| (0..10).map(move |seed| (protocol, seed))) {
        let mut rng = fastrand::Rng::with_seed(seed);
        let is_hit = |n: usize| n % 10 == 5;
        let mut bytes = preamble(protocol);
        for n in 0..500 {
            let mut frame = frame(protocol, n);
            // Line ends are all that counts the frames of a text stream, so they are neither harmed nor added.
            let is_text = protocol == Protocol::Text;
            let at = rng.usize(..frame.len() - if is_text { 2 } else { 0 });
            match is_hit(n).then(|| rng.u8(..3)) {
                Some(0) => frame[at] ^= 1 << rng.u8(..8),
                Some(1) => drop(frame.remove(at)),
                Some(_) => frame.insert(at, rng.u8(if is_text { b' ' } else { 0 }..)),
                None => {}
            }
            bytes.extend(frame);
        }
        let taken = decode(&bytes, &at_1_khz(None));
        assert_eq!(taken.frames(), 500, "{protocol}, seed {seed}");
        let mut lost = 0;
        for (n, frame) in taken.values.chunks(4).enumerate() {
            let is_lost = frame.iter().all(|value| value.is_nan());
            lost += u64::from(is_lost);
            // Only a checksum can show every wrong value.
            let excused = is_hit(n) && (is_lost || protocol != Protocol::Isoline);
            assert!(excused || frame == values(n..n + 1), "{protocol}, seed {seed}, frame {n}: {frame:?}");
        }
        assert!(lost > 0 && taken.source.stats().rejected_bytes >= lost);
        assert_eq!(taken.source.stats().lost_frames, lost);
    }
}

#[test]
fn decoding_recovers_after_a_burst_of_noise() {
    let mut rng = fastrand::Rng::with_seed(1);
    for protocol in FOUR_CHANNELS {
        let noise = (0..20_000).map(|_| rng.u8(..)).collect();
        let taken = decode(&[stream(protocol, 100), noise, frames(protocol, 100..200)].concat(), &at_1_khz(None));
        assert!(taken.values.starts_with(&values(0..100)) && taken.values.ends_with(&values(101..200)), "{protocol}");
        assert!(taken.source.stats().rejected_bytes > 19_000);
    }
}

#[test]
fn a_wrong_protocol_gives_the_right_one_and_no_trace() {
    let mut rng = fastrand::Rng::with_seed(2);
    let noise: Vec<u8> = (0..100_000).map(|_| rng.u8(..)).collect();
    assert_says(Taken::open(capture(&noise, 999), &at_1_khz(None)), &["does not speak", &format!("{:02X} ", noise[0])]);
    for sent in FOUR_CHANNELS {
        for named in FOUR_CHANNELS.into_iter().filter(|&named| named != sent) {
            let result = Taken::open(capture(&stream(sent, 2000), 999), &at_1_khz(Some(named)));
            assert_says(result, &[&format!("try --protocol {sent}")]);
        }
    }
}

#[test]
fn what_cannot_be_used_is_refused_with_the_remedy() {
    let open = |bytes: &[u8], options| Taken::open(capture(bytes, 999), &options);
    let lines = stream(Protocol::Text, 20);
    assert_says(open(b"", at_1_khz(None)), &["empty"]);
    assert_says(open(&lines, Options::default()), &["--rate"]);
    assert_says(open(&lines, Options { rate_hz: Some(f64::NAN), ..Options::default() }), &["100000 Hz"]);
    assert_says(open(&lines, Options { channels: Some(5), ..at_1_khz(None) }), &["4 channels", "--channels"]);
    assert_says(open(("1 ".repeat(33) + "\n").repeat(20).as_bytes(), at_1_khz(None)), &["33", "at most 32"]);
    assert_says(open(&described(Description { rate_hz: 1e9, ..DESCRIPTION }, 4), Options::default()), &["100000 Hz"]);
}

#[test]
fn mdh_reads_its_worked_frame() {
    let taken = decode(&[0x04, 0x3B, 0x49, 0x76, 0x8E, 0xB1, 0xD8, 0xE7], &Options::default());
    assert_eq!(taken.values, [155.0, 310.0, 465.0, 775.0]);
    assert_eq!(taken.names()[..3], ["aVL", "I", "-aVR"]);
    let (info, lead) = (taken.source.info(), &taken.source.info().leads[0]);
    assert_eq!((info.nominal_rate_hz, lead.zero_count, lead.rails), (980.0, 512.0, Some((0.0, 1023.0))));
    assert!((lead.mv_per_count.unwrap() - 0.00316).abs() < 0.000_005);
}

#[test]
fn text_takes_every_separator_label_and_header() {
    for (header, line, names) in [
        ("", "1 -2.5\n", ["Ch1", "Ch2"]),
        ("", "1\t-25e-1\t\r\n", ["Ch1", "Ch2"]),
        ("", "ecg:1,resp:-2.5\r", ["ecg", "resp"]),
        ("", ">ecg: 1, resp: -2.5\n", ["ecg", "resp"]),
        ("Starting up...\nLead I,Lead II\n", "+1, -2.5\n", ["Lead I", "Lead II"]),
        ("I II\n\n", "1 -2.5\n\n", ["I", "II"]),
    ] {
        let taken = text((header.to_owned() + &line.repeat(20)).as_bytes());
        assert_eq!((taken.names(), &taken.values), (names.into(), &[1.0, -2.5].repeat(20)), "{line:?}");
        assert!(taken.source.info().leads.iter().all(|lead| lead.mv_per_count.is_none()));
    }
}

#[test]
fn text_drops_a_first_line_only_if_it_is_cut() {
    let rest = "512\n514\n511\n".repeat(5);
    for (start, first) in [(&b"13\n"[..], 512.0), (b"513\n", 513.0), (b"\xFF\xFEboot v1.2\n13\n", 13.0)] {
        assert_eq!(text(&[start, rest.as_bytes()].concat()).values[0], first);
    }
    assert_eq!(text(b"98\n100\n101\n103\n").values, [98.0, 100.0, 101.0, 103.0]);
}

#[test]
fn text_keeps_good_lines_before_early_damage() {
    let taken = text(("a,b\n1,2\n3,#4\n".to_owned() + &"5,6\n".repeat(20)).as_bytes());
    assert!(taken.shown().starts_with("[1.0, 2.0, NaN, NaN, 5.0"), "{}", taken.shown());
    assert_eq!(taken.names(), ["a", "b"]);
}

#[test]
fn text_keeps_the_place_of_lead_off_and_overflow_but_not_of_prose() {
    let taken = text(("5\n".repeat(10) + "!\n!\n6\nbattery low\nnan\novf\n77\n7").as_bytes());
    assert!(taken.shown().ends_with("5.0, NaN, NaN, 6.0, NaN, NaN, 77.0]"), "{}", taken.shown());
    assert_eq!(taken.notices, [Notice::LeadOff { sample: 10, leads: 1 }, Notice::LeadOff { sample: 12, leads: 0 }]);
    assert_eq!(taken.source.stats().rejected_bytes, 12);
}

#[test]
fn isoline_tells_loss_overrun_lead_off_and_restart_apart() {
    let from = |first_frame, header| block(BlockHeader { first_frame, ..header }, &counts(0));
    let packets = [
        described(DESCRIPTION, 4),
        from(1 << 40, HEADER),
        from(1 << 40, HEADER),
        from((1 << 40) + 257, HEADER),
        from((1 << 40) + 100_258, BlockHeader { overrun: true, lead_off: 2, ..HEADER }),
        described(Description { stream_id: 8, ..DESCRIPTION }, 4),
        from(0, BlockHeader { stream_id: 8, ..HEADER }),
        from(u64::MAX, BlockHeader { stream_id: 8, ..HEADER }),
    ];
    let taken = decode(&packets.concat(), &Options::default());
    let kept: Vec<_> = (0..taken.frames()).filter(|n| !taken.values[4 * n].is_nan()).collect();
    assert_eq!(kept, [0, 257, 100_258, 100_260, 100_262]);
    let notices = [
        Notice::Overrun { sample: 258, frames: 100_000 },
        Notice::LeadOff { sample: 100_258, leads: 2 },
        Notice::Restarted { sample: 100_259, frames: 1 },
        Notice::LeadOff { sample: 100_260, leads: 0 },
        Notice::Restarted { sample: 100_261, frames: 1 },
    ];
    assert_eq!(taken.notices, notices);
    assert_eq!((taken.source.stats().lost_frames, taken.source.stats().overrun_frames), (100_258, 100_000));
}

#[test]
fn isoline_ends_at_a_change_of_rate_and_keeps_what_came() {
    let changed = described(Description { rate_hz: 500.0, ..DESCRIPTION }, 4);
    let bytes = [stream(Protocol::Isoline, 10), changed, frames(Protocol::Isoline, 10..20)].concat();
    let mut taken = Taken::open(capture(&bytes, usize::MAX), &Options::default()).unwrap();
    assert_says(taken.until(usize::MAX), &["changed its rate"]);
    assert_eq!(taken.values, values(0..10));
}

#[test]
fn isoline_labels_a_test_signal() {
    let taken = decode(&described(Description { simulated: true, ..DESCRIPTION }, 4), &Options::default());
    assert!(taken.source.info().device.contains("simulated"));
}
