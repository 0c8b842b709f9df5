//! Opening a port: handshakes, first samples and errors.

use std::sync::atomic::AtomicBool;

use isoline_acquisition::{Error, Input, Options, Protocol, open};
use isoline_wire::{Command, Description, MAX_COMMAND_BYTES, Message, Outcome, Receiver, Reply};

use crate::support::*;

/// Waits for the request that `is_wanted`, and replies to it.
fn answer(pty: &mut Pty, is_wanted: fn(Command) -> bool, outcome: Outcome) {
    let mut receiver: Receiver = Receiver::new();
    loop {
        if let Some(Ok(packet)) = receiver.push(pty.byte())
            && let Message::Request(request) = packet.message
            && is_wanted(request.command)
        {
            return pty.send(Reply { tag: request.tag, outcome }.encode(&mut [0; MAX_COMMAND_BYTES]).unwrap());
        }
    }
}

fn one_channel_frames() -> Vec<u8> {
    (0..50).flat_map(|n| mdh_frame([500 + n; 4])).collect()
}

#[test]
fn samples_sent_before_and_during_recognition_are_kept() {
    let _turn = beside_others();
    for protocol in FOUR_CHANNELS {
        let mut pty = Pty::new();
        pty.send(&frames(protocol, 0..2));
        let rest = [frames(protocol, 2..50), preamble(protocol), frames(protocol, 50..100)].concat();
        let mut taken = pty.connect(&at_1_khz(None), |pty| pty.send(&rest)).unwrap();
        taken.until(100).unwrap();
        assert_eq!(taken.values, values(0..100), "{protocol}");
    }
}

#[test]
fn mdh_is_switched_to_four_channels_and_stopped_on_closing() {
    let _turn = beside_others();
    let mut pty = Pty::new();
    pty.send(&one_channel_frames());
    let board = |pty: &mut Pty| {
        assert_eq!([pty.byte(), pty.byte()], *b"01");
        pty.send(&stream(Protocol::Mdh, 100));
    };
    let mut taken = pty.connect(&Options::default(), board).unwrap();
    taken.until(100).unwrap();
    assert_eq!((&taken.values, taken.source.stats().rejected_bytes), (&values(0..100), 0));
    drop(taken);
    assert_eq!(pty.byte(), b'0');
}

#[test]
fn mdh_is_asked_again_if_a_slow_link_lost_the_first_command() {
    let _turn = beside_others();
    let board = |pty: &mut Pty| {
        pty.skip_to(b'1');
        pty.send(&one_channel_frames());
        pty.skip_to(b'1');
        pty.send(&stream(Protocol::Mdh, 100));
    };
    let mut pty = Pty::new();
    let mut taken = pty.connect(&at_1_khz(Some(Protocol::Mdh)), board).unwrap();
    taken.until(100).unwrap();
    assert_eq!(taken.values, values(0..100));
}

#[test]
fn mdh_keeps_a_flat_start() {
    let _turn = beside_others();
    let board = |pty: &mut Pty| {
        pty.skip_to(b'1');
        pty.send(&[mdh_frame([512; 4]).repeat(50), stream(Protocol::Mdh, 50)].concat());
    };
    let mut pty = Pty::new();
    let mut taken = pty.connect(&at_1_khz(Some(Protocol::Mdh)), board).unwrap();
    taken.until(100).unwrap();
    assert_eq!(taken.values, [vec![512.0; 200], values(0..50)].concat());
}

#[test]
fn isoline_is_identified_configured_started_and_stopped() {
    let _turn = beside_others();
    let board = |pty: &mut Pty| {
        let idle = Description { stream_id: 6, running: false, ..DESCRIPTION };
        answer(pty, |command| command == Command::Identify, Outcome::Done);
        pty.send(&described(Description { rate_hz: 250.0, ..idle }, 4));
        answer(pty, |command| matches!(command, Command::Configure(to) if to.rate_hz == Some(1000.0)), Outcome::Done);
        pty.send(&described(idle, 4));
        answer(pty, |command| command == Command::Start, Outcome::Done);
        pty.send(&stream(Protocol::Isoline, 50));
    };
    let mut pty = Pty::new();
    let mut taken = pty.connect(&at_1_khz(None), board).unwrap();
    taken.until(50).unwrap();
    assert_eq!((&taken.values, taken.source.stats().rejected_bytes), (&values(0..50), 0));
    drop(taken);
    answer(&mut pty, |command| command == Command::Stop, Outcome::Done);
}

#[test]
fn a_captured_handshake_is_not_rejected_but_damage_after_it_is() {
    let configured = Reply { tag: 2, outcome: Outcome::Done }.encode(&mut [0; MAX_COMMAND_BYTES]).unwrap().to_vec();
    let old_stream = [described(Description { rate_hz: 250.0, ..DESCRIPTION }, 4), frames(Protocol::Isoline, 90..99)];
    for (protocol, handshake) in
        [(Protocol::Isoline, [old_stream.concat(), configured].concat()), (Protocol::Mdh, one_channel_frames())]
    {
        let taken = decode(&[handshake, stream(protocol, 50), vec![0xFF; 3]].concat(), &at_1_khz(None));
        assert_eq!((&taken.values, taken.source.stats().rejected_bytes), (&values(0..50), 3), "{protocol}");
    }
}

#[test]
fn a_refused_rate_is_explained() {
    let board = |pty: &mut Pty| {
        pty.send(&described(Description { rate_hz: 250.0, running: false, ..DESCRIPTION }, 4));
        answer(pty, |command| matches!(command, Command::Configure(_)), Outcome::LinkTooSlow);
    };
    assert_says(Pty::new().connect(&at_1_khz(None), board), &["refused", "1000 Hz", "lower --rate"]);
}

#[test]
fn a_missing_or_false_port_is_explained() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("ttyUSB0").display().to_string();
    let open = || Taken::open(Input::Port(path.clone()), &Options::default());
    assert_says(open(), &["no port", &path, "isoline ports"]);
    std::fs::write(&path, "").unwrap();
    assert_says(open(), &["as a serial port", &path, "isoline ports"]);
}

#[test]
fn a_port_is_busy_until_its_user_lets_go() {
    let _turn = beside_others();
    let mut pty = Pty::new();
    for _ in 0..2 {
        let _user = pty.connect(&at_1_khz(None), |pty| pty.send(&stream(Protocol::Text, 20))).unwrap();
        assert_says(Taken::open(pty.input(), &Options::default()), &["busy", "Close"]);
    }
}

#[test]
fn a_wrong_protocol_on_a_port_names_the_right_one() {
    let send = |pty: &mut Pty| pty.send(&stream(Protocol::Text, 50));
    assert_says(Pty::new().connect(&at_1_khz(Some(Protocol::Mdh)), send), &["100,300,500", "--protocol text"]);
}

#[test]
fn waiting_on_a_silent_port_can_be_cancelled() {
    let pty = Pty::new();
    assert!(matches!(open(pty.input(), &Options::default(), &AtomicBool::new(true)), Err(Error::Cancelled)));
}

#[test]
fn a_pulled_cable_is_reported_after_the_last_frame() {
    let _turn = beside_others();
    let mut pty = Pty::new();
    let mut taken = pty.connect(&at_1_khz(None), |pty| pty.send(&stream(Protocol::Text, 20))).unwrap();
    drop(pty);
    taken.until(20).unwrap();
    while !taken.source.stats().unplugged {
        taken.step().unwrap();
    }
    taken.source.stop();
    taken.until(usize::MAX).unwrap();
    assert_eq!(taken.values, values(0..20));
}
