//! Feeds through the ring: as the simulator, as a replay, and as a stand-in device.

use std::io;
use std::ops::Range;
use std::sync::atomic::AtomicBool;

use isoline_acquisition::{Feed, Input, Options, Pace, StandIn};
use isoline_signal::{Lead, SampleType, StreamInfo};

use crate::support::*;

struct TestSignal(Range<usize>);

impl Feed for TestSignal {
    fn info(&self) -> StreamInfo {
        StreamInfo {
            device: "Test simulator".into(),
            nominal_rate_hz: 1000.0,
            leads: ["I", "II", "III", "V1"].map(Lead::uncalibrated).into(),
            sample_type: SampleType::Integer { bits: 10 },
        }
    }

    fn fill(&mut self, frames: &mut [f64]) -> io::Result<usize> {
        let first = self.0.start;
        for (frame, n) in frames.chunks_exact_mut(4).zip(&mut self.0) {
            frame.copy_from_slice(&counts(n).map(f64::from));
        }
        Ok(self.0.start - first)
    }
}

#[test]
fn simulator_and_replay_are_exact_at_either_pace() {
    // Unpaced, they send several times what the ring holds.
    for (pace, length) in [(Pace::RealTime, 100), (Pace::Unpaced, 200_000)] {
        let feed = || Box::new(TestSignal(0..length));
        for input in [Input::Simulator { feed: feed(), pace }, Input::Replay { feed: feed(), pace }] {
            let mut taken = Taken::open(input, &Options::default()).unwrap();
            taken.until(usize::MAX).unwrap();
            assert!(taken.values == values(0..length));
            assert_eq!(taken.source.info(), &feed().info());
        }
    }
}

#[test]
fn stopping_an_endless_feed_leaves_no_gap() {
    let input = Input::Simulator { feed: Box::new(TestSignal(0..usize::MAX)), pace: Pace::Unpaced };
    let mut taken = Taken::open(input, &Options::default()).unwrap();
    taken.until(100).unwrap();
    taken.source.stop();
    taken.until(usize::MAX).unwrap();
    assert!(taken.values == values(0..taken.frames()));
}

#[test]
fn each_stand_in_is_heard_from_its_first_frame() {
    let _turn = beside_others();
    for protocol in FOUR_CHANNELS {
        for named in [None, Some(protocol)] {
            let stand_in = StandIn::open(protocol, Box::new(TestSignal(0..300))).unwrap();
            let input = Input::Port(stand_in.path().into());
            let device = std::thread::spawn(|| stand_in.run(&AtomicBool::new(false)));
            let mut taken = Taken::open(input, &at_1_khz(named)).unwrap();
            taken.until(300).unwrap();
            assert_eq!(taken.values, values(0..300), "{protocol}, named {named:?}");
            drop(taken);
            device.join().unwrap().unwrap();
        }
    }
}
