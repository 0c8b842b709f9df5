//! The `olimex` decoder, and with it the wrapping counter.

use isoline_acquisition::{Options, Protocol::Olimex};

use crate::support::*;

/// The test signal's frames that came, each checked against its place.
fn kept(bytes: &[u8], first: usize) -> Vec<usize> {
    let taken = decode(bytes, &Options { channels: Some(4), ..Options::default() });
    let frames = taken.values.chunks(4).zip(first..).filter(|(frame, _)| !frame[0].is_nan());
    frames.inspect(|&(frame, n)| assert_eq!(frame, values(n..n + 1), "frame {n}")).map(|(_, n)| n).collect()
}

#[test]
fn it_reads_its_worked_frame() {
    let taken = decode(&[0xA5, 0x5A, 2, 0x2A, 2, 0xBC, 2, 0, 2, 0, 2, 0, 0, 0, 3, 0xFF, 1], &Options::default());
    assert_eq!(taken.values, [700.0, 512.0, 512.0, 512.0, 0.0, 1023.0]);
    assert_eq!(taken.source.info().nominal_rate_hz, 250.0);
}

#[test]
fn stale_and_frozen_frames_are_no_part_of_the_stream() {
    let frozen = [&frame(Olimex, 49)[..16], &[2]].concat().repeat(250);
    let stale = [frames(Olimex, 200..203), frame(Olimex, 7), frame(Olimex, 7)].concat();
    for start in [&frozen[..], &stale[5..], &frame(Olimex, 49)[1..]] {
        assert_eq!(kept(&[start, &frames(Olimex, 50..600)].concat(), 50), Vec::from_iter(50..600));
    }
}

#[test]
fn losses_under_a_lap_are_exact_and_a_repeat_is_dropped() {
    let sent: Vec<usize> = [0..20, 21..22, 23..250, 260..300, 555..600].into_iter().flatten().collect();
    let bytes: Vec<u8> = sent.iter().flat_map(|&n| frame(Olimex, n).repeat(if n == 100 { 2 } else { 1 })).collect();
    assert_eq!(kept(&bytes, 0), sent);
}

#[test]
fn seeded_damage_to_counters_and_lengths_costs_only_its_frame() {
    for seed in 0..20 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let is_hit = |n: &usize| n % 20 == 15;
        let damaged = |n| {
            let mut frame = frame(Olimex, n);
            match is_hit(&n).then(|| rng.bool()) {
                Some(true) => frame[rng.usize(..4)] ^= rng.u8(1..),
                Some(false) => drop(frame.remove(rng.usize(..17))),
                None => {}
            }
            frame
        };
        let bytes: Vec<u8> = (0..600).flat_map(damaged).collect();
        assert_eq!(kept(&bytes, 0), Vec::from_iter((0..600).filter(|n| !is_hit(n))), "seed {seed}");
    }
}
