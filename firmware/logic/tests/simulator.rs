//! The patient simulator's rate, display and loading.

use isoline_firmware::simulator::{MAX_WAVEFORM_CODES, Simulator};
use isoline_wire::{Message, Outcome, Receiver, WaveformPart};

const NUMERALS: [&str; 10] = ["abcdef", "bc", "abdeg", "abcdg", "bcfg", "acdfg", "acdefg", "abc", "abcdefg", "abcdfg"];

fn simulator() -> Simulator<'static> {
    Simulator::new([(); 2].map(|()| vec![0; MAX_WAVEFORM_CODES].leak()), vec![0; 64].leak())
}

fn play(simulator: &mut Simulator, potentiometer: u16, ms: usize) -> Vec<u16> {
    (0..ms).map(|_| simulator.tick(potentiometer).code).collect()
}

fn display(simulator: &mut Simulator, mut potentiometer: impl FnMut() -> u16) -> String {
    let mut shown = ['?'; 4];
    for _ in 0..4 {
        let digit = simulator.tick(potentiometer()).digit;
        let lit: String = ('a'..='g').zip(0..).filter(|(_, bit)| digit.segments >> bit & 1 == 1).map(|x| x.0).collect();
        shown[digit.position] = match &*lit {
            "" => ' ',
            "g" => '-',
            _ => ('0'..).zip(NUMERALS).find(|(_, numeral)| *numeral == lit).unwrap().0,
        };
    }
    shown.iter().collect()
}

fn send(simulator: &mut Simulator, total: usize, offset: usize, codes: &[u16]) -> Outcome {
    let codes: Vec<_> = codes.iter().map(|code| code.to_le_bytes()).collect();
    let part = WaveformPart { total: total as u16, offset: offset as u16, codes: &codes };
    simulator.receive(part.encode(1, &mut [0; WaveformPart::MAX_BYTES]).unwrap());
    let (mut receiver, mut outcome): (Receiver, _) = Default::default();
    simulator.outbox.drain(|bytes| {
        if let Some(Message::Reply(reply)) = receiver.push(bytes[0]).map(|packet| packet.unwrap().message) {
            outcome = Some(reply.outcome);
        }
        1
    });
    outcome.unwrap()
}

#[test]
fn every_rate_can_be_set_and_is_played_as_shown() {
    let mut rates = Vec::new();
    for potentiometer in (0..4096).step_by(13) {
        let mut simulator = simulator();
        let codes = play(&mut simulator, potentiometer, 60_000);
        let beats = codes.windows(2).filter(|two| two[0] < 2348 && two[1] >= 2348).count();
        assert_eq!(display(&mut simulator, || potentiometer), format!("{beats:4}"));
        assert_eq!(codes.iter().max(), Some(&2448));
        assert!(codes.windows(2).all(|two| two[0].abs_diff(two[1]) < 40));
        rates.push(beats);
    }
    rates.dedup();
    assert!(rates.into_iter().eq(30..=240));
}

#[test]
fn the_display_follows_a_turn_but_not_noise() {
    let (mut simulator, mut random) = (simulator(), fastrand::Rng::with_seed(2));
    for potentiometer in 2000..2040 {
        play(&mut simulator, potentiometer, 1000);
        let mut shown: Vec<_> =
            (0..500).map(|_| display(&mut simulator, || potentiometer + random.u16(..=24) - 12)).collect();
        shown.dedup();
        assert!(shown.len() <= 2, "{shown:?}");
    }
    for (end, shown) in [(4050, " 240"), (45, "  30")] {
        play(&mut simulator, end, 600);
        assert_eq!(display(&mut simulator, || end), shown);
    }
}

#[test]
fn a_strip_takes_over_once_it_is_whole() {
    let (mut loaded, mut untouched) = (simulator(), simulator());
    let strip: Vec<u16> = (0..MAX_WAVEFORM_CODES).map(|n| (n % 4093) as u16).collect();
    for (codes, offset) in strip.chunks(128).zip((0..).step_by(128)) {
        assert_eq!(play(&mut loaded, 0, 9), play(&mut untouched, 0, 9));
        // Twice, as if the first reply were lost.
        assert_eq!([(); 2].map(|()| send(&mut loaded, strip.len(), offset, codes)), [Outcome::Done; 2]);
    }
    assert_eq!(play(&mut loaded, 0, 2 * strip.len()), strip.repeat(2));
    assert_eq!(display(&mut loaded, || 0), "----");
    assert_eq!(send(&mut loaded, 0, 0, &[]), Outcome::Done);
    assert_eq!(play(&mut loaded, 0, 2000), play(&mut simulator(), 0, 2000));
}

#[test]
fn a_loaded_beat_is_held_or_squeezed_to_the_rate() {
    let ramp: Vec<u16> = (0..500).collect();
    let held = (0..2000).map(|ms| ms.min(499)).collect();
    for (potentiometer, beat) in [(0, held), (4095, (0..500).step_by(2).collect::<Vec<u16>>())] {
        let mut simulator = simulator();
        for codes in ramp.chunks(100) {
            send(&mut simulator, ramp.len(), codes[0].into(), codes);
        }
        assert_eq!(play(&mut simulator, potentiometer, 2 * beat.len()), beat.repeat(2));
    }
}

#[test]
fn bad_parts_are_refused_and_no_order_of_parts_breaks_it() {
    let (mut loaded, mut random) = (simulator(), fastrand::Rng::with_seed(3));
    for (total, offset, codes) in [(30_001, 0, [1]), (1, 0, [4096]), (0, 0, [1]), (2, 1, [1])] {
        assert_eq!(send(&mut loaded, total, offset, &codes), Outcome::Refused);
    }
    assert_eq!(play(&mut loaded, 0, 2000), play(&mut simulator(), 0, 2000));
    for _ in 0..20_000 {
        let codes: Vec<_> = (0..random.usize(..4)).map(|_| random.u16(..4300)).collect();
        send(&mut loaded, random.usize(..6), random.usize(..4), &codes);
        assert!(loaded.tick(random.u16(..)).code < 4096);
    }
}
