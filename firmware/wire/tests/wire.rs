//! The worked packets of `docs/protocol.md`, which were computed apart from this crate, then limits and damage.

use isoline_wire::*;

const DOC: &str = include_str!("../../../docs/protocol.md");
const DESCRIPTION: Description =
    Description { stream_id: 7, running: true, simulated: false, rate_hz: 1000.0, bits: 12, device: "Pico" };
const LEAD: Lead = Lead { name: "II", mv_per_count: Some(0.001), zero_count: 2048.0, rails: Some((0, 4095)) };
const HEADER: BlockHeader =
    BlockHeader { stream_id: 7, first_frame: 300, overrun: false, lead_off: 0, format: Format::I16, leads: 1 };

/// The bytes in the row of the examples' table that begins with `name`.
fn worked(name: &str) -> Vec<u8> {
    let (_, examples) = DOC.split_once("## Examples").unwrap();
    let row = examples.lines().find(|row| row.starts_with(&format!("| {name}"))).unwrap();
    row.split('`').nth(1).unwrap().split(' ').map(|byte| u8::from_str_radix(byte, 16).unwrap()).collect()
}

/// Calls `each` for every intact packet, and gives the number of bytes rejected.
fn receive(bytes: &[u8], mut each: impl FnMut(Message)) -> usize {
    let mut receiver: Receiver = Receiver::new();
    let mut rejected = 0;
    for &byte in bytes {
        match receiver.push(byte) {
            Some(Ok(packet)) => each(packet.message),
            Some(Err(Rejected { bytes })) => rejected += bytes,
            None => {}
        }
    }
    rejected
}

fn messages(bytes: &[u8]) -> Vec<String> {
    let mut found = Vec::new();
    receive(bytes, |message| {
        found.push(match message {
            Message::Description(description, leads) => format!("{description:?} {:?}", leads.collect::<Vec<_>>()),
            Message::Block(block) => format!("{:?} {:?}", block.header, block.values().collect::<Vec<_>>()),
            other => format!("{other:?}"),
        })
    });
    found
}

/// Type and body, without framing and CRC.
fn content(packet: &[u8]) -> Vec<u8> {
    let mut bytes = packet[1..packet.len() - 1].to_vec();
    let length = cobs::decode_in_place(&mut bytes).unwrap();
    bytes[..length - 4].to_vec()
}

fn framed(content: &[u8]) -> Vec<u8> {
    let crc = crc::Crc::<u32>::new(&crc::CRC_32_ISCSI).checksum(content);
    let mut encoded = [0; MAX_PACKET_BYTES];
    let length = cobs::encode(&[content, &crc.to_le_bytes()].concat(), &mut encoded);
    [&[0], &encoded[..length], &[0]].concat()
}

#[test]
fn worked_packets_are_written_and_read() {
    let out = &mut [0; MAX_PACKET_BYTES];
    let wanted = Configuration { rate_hz: Some(1000.0), leads: Some(2), test_signal: false };
    for (name, tag, command) in [
        ("Identify", 1, Command::Identify),
        ("Configure", 2, Command::Configure(wanted)),
        ("Start", 3, Command::Start),
        ("Stop", 4, Command::Stop),
    ] {
        let request = Request { tag, command };
        assert_eq!(request.encode(&mut [0; MAX_COMMAND_BYTES]).unwrap(), worked(name));
        assert_eq!(messages(&worked(name)), [format!("Request({request:?})")]);
    }
    let reply = Reply { tag: 3, outcome: Outcome::Done };
    assert_eq!(reply.encode(out).unwrap(), worked("Reply"));
    assert_eq!(messages(&worked("Reply")), [format!("Reply({reply:?})")]);
    assert_eq!(DESCRIPTION.encode(&[LEAD], out).unwrap(), worked("Description"));
    assert_eq!(messages(&worked("Description")), [format!("{DESCRIPTION:?} [{LEAD:?}]")]);
    assert_eq!(HEADER.encode_counts(&[2048, 2050, 4095], out).unwrap(), worked("Block"));
    assert_eq!(messages(&worked("Block")), [format!("{HEADER:?} [2048.0, 2050.0, 4095.0]")]);
}

#[test]
fn blocks_of_every_format_and_size_come_back_exactly() {
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..2000 {
        let format = rng.choice([Format::I16, Format::I24, Format::I32, Format::F64]).unwrap();
        let leads = rng.usize(1..=MAX_LEADS);
        let most = MAX_BLOCK_VALUE_BYTES / format.bytes() / leads;
        let frames = rng.usize(1..=2 * most).min(most);
        let value = |_| match format {
            Format::F64 => rng.f64() - 0.5,
            _ => f64::from(rng.i32(..) >> (32 - 8 * format.bytes())),
        };
        let values: Vec<f64> = (0..frames * leads).map(value).collect();
        let header = BlockHeader {
            stream_id: rng.u32(..),
            first_frame: rng.u64(..),
            overrun: rng.bool(),
            lead_off: rng.u32(..),
            format,
            leads: leads as u8,
        };
        let mut found = Vec::new();
        receive(header.encode_values(&values, &mut [0; MAX_PACKET_BYTES]).unwrap(), |message| {
            let Message::Block(block) = message else { panic!("{message:?}") };
            found.push((block.header, block.frames(), block.values().collect::<Vec<_>>()));
        });
        assert_eq!(found, [(header, frames, values)]);
    }
}

#[test]
fn the_narrowest_exact_format_is_chosen() {
    use Format::*;
    let values = [-32768.0, 32768.0, -8388608.0, 8388608.0, 2147483648.0, 0.5, f64::NAN];
    assert_eq!(values.map(Format::of), [I16, I24, I24, I32, F64, F64, F64]);
}

#[test]
fn the_largest_description_fits() {
    let (device, name) = ("d".repeat(MAX_DEVICE_NAME_BYTES), "n".repeat(MAX_LEAD_NAME_BYTES));
    let description = Description { device: &device, simulated: true, ..DESCRIPTION };
    let leads = [Lead { name: &name, mv_per_count: None, rails: None, ..LEAD }; MAX_LEADS];
    let found = messages(description.encode(&leads, &mut [0; MAX_PACKET_BYTES]).unwrap());
    assert_eq!(found, [format!("{description:?} {leads:?}")]);
}

#[test]
fn what_the_protocol_cannot_carry_is_refused() {
    let out = &mut [0; MAX_PACKET_BYTES];
    let refused = Err(EncodeError::OutOfRange);
    assert_eq!(HEADER.encode_counts(&[32768], out), refused);
    assert_eq!(HEADER.encode_values(&[0.5], out), refused);
    assert_eq!(HEADER.encode_counts(&[0; MAX_BLOCK_VALUE_BYTES / 2 + 1], out), refused);
    assert_eq!(BlockHeader { leads: 2, ..HEADER }.encode_counts(&[1, 2, 3], out), refused);
    assert_eq!(BlockHeader { leads: 0, ..HEADER }.encode_counts(&[], out), refused);
    assert_eq!(DESCRIPTION.encode(&[], out), refused);
    assert_eq!(DESCRIPTION.encode(&[LEAD; MAX_LEADS + 1], out), refused);
    assert_eq!(Description { rate_hz: f64::NAN, ..DESCRIPTION }.encode(&[LEAD], out), refused);
}

#[test]
fn a_short_buffer_is_an_error() {
    for counts in [&[0; 3][..], &[0x0101; 300]] {
        let needed = HEADER.encode_counts(counts, &mut [0; MAX_PACKET_BYTES]).unwrap().len();
        for size in 0..needed {
            assert_eq!(HEADER.encode_counts(counts, &mut vec![0; size]), Err(EncodeError::BufferTooSmall), "{size}");
        }
    }
}

#[test]
fn any_flipped_lost_or_extra_byte_costs_one_packet_and_no_more() {
    let next = worked("Stop");
    for packet in ["Configure", "Description", "Block"].map(worked) {
        for at in 2..packet.len() - 1 {
            let (head, tail) = packet.split_at(at);
            let flipped = (0..8).map(|bit| [head, &[tail[0] ^ (1 << bit)], &tail[1..]].concat());
            let extra = [0, 0x55].map(|byte| [head, &[byte], tail].concat());
            for damaged in flipped.chain(extra).chain([[head, &tail[1..]].concat()]) {
                assert_eq!(messages(&[&damaged[..], &next].concat()), messages(&next), "{damaged:02X?}");
                assert!(receive(&damaged, |_| ()) > 0);
            }
        }
    }
}

#[test]
fn an_overlong_packet_is_counted_in_full() {
    let bytes = [vec![0x55; 10_000], worked("Start")].concat();
    assert_eq!(receive(&bytes, |_| ()), 10_000);
    assert_eq!(messages(&bytes), messages(&worked("Start")));
}

#[test]
fn additions_of_later_versions_are_passed_over() {
    for packet in ["Configure", "Reply", "Description"].map(worked) {
        assert_eq!(messages(&framed(&[content(&packet), vec![1, 2, 3]].concat())), messages(&packet));
    }
    assert_eq!(messages(&framed(&[0x10, 9])), ["Unknown(16)"]);
    assert_eq!(messages(&framed(&[0x01, 2, 9])), ["OtherVersion(2)"]);
    assert_eq!(messages(&framed(&[0x03, 5, 77])), ["Reply(Reply { tag: 5, outcome: Refused })"]);
    assert_eq!(messages(&framed(&[0x90, 5])), ["Request(Request { tag: 5, command: Unknown(144) })"]);
}

#[test]
fn a_wrong_body_under_a_right_crc_is_either_whole_or_rejected() {
    let mut rng = fastrand::Rng::with_seed(2);
    let contents = ["Configure", "Reply", "Description", "Block"].map(|name| content(&worked(name)));
    for _ in 0..20_000 {
        let mut body = rng.choice(&contents).unwrap().clone();
        let at = rng.usize(..body.len());
        body[at] = rng.u8(..);
        body.truncate(rng.usize(..2 * body.len()));
        let mut accepted = false;
        let rejected = receive(&framed(&body), |message| {
            accepted = true;
            match message {
                Message::Block(block) => {
                    assert_eq!(block.values().count(), block.frames() * usize::from(block.header.leads));
                }
                Message::Description(description, leads) => assert!(description.rate_hz > 0.0 && leads.count() == 1),
                _ => {}
            }
        });
        assert_eq!(accepted, rejected == 0);
    }
}
