//! The recorder against a host that asks too much, stops reading, or has a noisy line.

use isoline_firmware::recorder::{Link, Plan, Recorder, Sampler, Settings};
use isoline_wire::{BlockHeader, Command, Configuration, MAX_COMMAND_BYTES, Message, Outcome, Receiver, Request};

#[derive(Default)]
struct Adc(Option<Plan>);

impl Sampler for Adc {
    fn start(&mut self, plan: &Plan) {
        self.0 = Some(*plan);
    }

    fn stop(&mut self) {
        self.0 = None;
    }
}

/// Stream id, running, simulated, rate, and each lead's scale.
type Described = (u32, bool, bool, f64, Vec<Option<f64>>);

#[derive(Debug, Default, PartialEq)]
struct Heard {
    bytes: usize,
    outcomes: Vec<Outcome>,
    descriptions: Vec<Described>,
    blocks: Vec<(BlockHeader, Vec<f64>)>,
}

struct Rig {
    recorder: Recorder<'static>,
    adc: Adc,
    link: Link,
    conversions: usize,
}

fn packet(command: Command) -> Vec<u8> {
    Request { tag: 9, command }.encode(&mut [0; MAX_COMMAND_BYTES]).unwrap().to_vec()
}

fn configure(rate_hz: f64, leads: u8) -> Command {
    Command::Configure(Configuration { rate_hz: Some(rate_hz), leads: Some(leads), test_signal: false })
}

/// Differs between frames and leads, and reaches both rails.
fn code(frame: usize, lead: usize) -> u16 {
    ((frame * 7 + lead * 1365) % 4096) as u16
}

impl Rig {
    fn xiao(link: Link) -> Self {
        Self::new(link, [1, 0, 0, 0, 0, 0, 0, 0], false)
    }

    fn new(link: Link, fields: [u8; 8], test_jumper: bool) -> Self {
        let mut settings = Settings::BLANK;
        settings[16..].copy_from_slice(&fields);
        let buffers = [(); 2].map(|()| vec![0; 8191].leak());
        let recorder = Recorder::new(Settings::parse(settings), test_jumper, 100, buffers);
        Self { recorder, adc: Adc::default(), link, conversions: 0 }
    }

    fn ask(&mut self, command: Command) -> Heard {
        self.recorder.receive(self.link, &packet(command), &mut self.adc);
        self.read()
    }

    /// In runs that end anywhere within a frame.
    fn sample(&mut self, frames: usize, lead_off: u32) {
        let plan = self.adc.0.unwrap();
        let leads = usize::from(plan.leads);
        let per_frame = leads * plan.oversampling as usize;
        let codes: Vec<u16> =
            (self.conversions..).take(frames * per_frame).map(|n| code(n / per_frame, n % leads)).collect();
        self.conversions += codes.len();
        codes.chunks(101).for_each(|run| self.recorder.convert(run, lead_off));
    }

    fn read(&mut self) -> Heard {
        let (mut heard, mut receiver): (Heard, Receiver) = Default::default();
        self.recorder.outbox(self.link).drain(|bytes| {
            let bytes = &bytes[..bytes.len().min(64)];
            for &byte in bytes {
                match receiver.push(byte).map(|packet| packet.expect("only whole packets are sent").message) {
                    Some(Message::Reply(reply)) => heard.outcomes.push(reply.outcome),
                    Some(Message::Block(block)) => heard.blocks.push((block.header, block.values().collect())),
                    Some(Message::Description(d, leads)) => {
                        let scales = leads.map(|lead| lead.mv_per_count).collect();
                        heard.descriptions.push((d.stream_id, d.running, d.simulated, d.rate_hz, scales));
                    }
                    _ => {}
                }
            }
            heard.bytes += bytes.len();
            bytes.len()
        });
        heard
    }
}

/// Checks each value against its frame's number, and gives the number after the last.
fn check_values((header, values): &(BlockHeader, Vec<f64>)) -> u64 {
    let leads = usize::from(header.leads);
    for (index, &value) in values.iter().enumerate() {
        let code = code(header.first_frame as usize + index / leads, index % leads);
        assert_eq!(value, (f64::from(code) - 2048.0) * 16.0);
    }
    header.first_frame + (values.len() / leads) as u64
}

#[test]
fn every_rate_is_paced_summed_and_described() {
    for (rate_hz, leads) in [250, 299, 360, 1000, 4001, 8000].into_iter().flat_map(|r| (1..=4).map(move |l| (r, l))) {
        let mut rig = Rig::xiao(Link::Usb);
        rig.ask(configure(rate_hz as f64, leads));
        rig.ask(Command::Start);
        let plan = rig.adc.0.unwrap();
        let paced_hz = 48e6 * 256.0 / f64::from(plan.period * plan.oversampling * u32::from(leads));
        assert!((paced_hz / rate_hz as f64 - 1.0).abs() < 11e-6 && (96 * 256..1 << 24).contains(&plan.period));
        let (mut next, mut described_at) = (0, 0);
        for frame in 0..rate_hz {
            rig.sample(1, 0);
            let heard = rig.read();
            for block in &heard.blocks {
                assert_eq!((block.0.first_frame, block.0.overrun), (next, false));
                next = check_values(block);
            }
            if !heard.descriptions.is_empty() {
                described_at = frame;
            }
            assert!(frame - described_at <= rate_hz / 2 && frame < next + rate_hz / 100);
        }
    }
}

#[test]
fn a_host_that_stops_reading_loses_whole_counted_blocks() {
    let mut rig = Rig::xiao(Link::Usb);
    rig.ask(Command::Start);
    rig.sample(5000, 0);
    assert!(!(0..256).all(|ms| rig.recorder.is_lit(ms)));
    let backlog = rig.ask(Command::Identify);
    assert_eq!((backlog.outcomes, backlog.blocks[0].0.first_frame), (vec![Outcome::Done], 0));
    assert!(backlog.blocks.iter().map(check_values).eq((1..=backlog.blocks.len() as u64).map(|n| 10 * n)));
    assert!(backlog.blocks.len() < 100 && backlog.blocks.iter().all(|block| !block.0.overrun));
    rig.sample(20, 0);
    let after: Vec<_> = rig.read().blocks.iter().map(|block| (check_values(block), block.0.overrun)).collect();
    assert_eq!(after, [(5010, true), (5020, false)]);
}

#[test]
fn a_refusal_changes_nothing() {
    let mut rig = Rig::new(Link::Uart, [0; 8], false);
    let before = rig.ask(Command::Start);
    let rates =
        [249.9, 8000.1, -1000.0, f64::NAN, f64::INFINITY].map(|hz| (configure(hz, 1), Outcome::UnsupportedRate));
    let others = [
        (configure(500.0, 4), Outcome::UnsupportedLeads),
        (configure(2000.0, 3), Outcome::LinkTooSlow),
        (Command::Unknown(0x99), Outcome::UnknownCommand),
    ];
    for (command, outcome) in rates.into_iter().chain(others) {
        assert_eq!(rig.ask(command).outcomes, [outcome]);
        assert_eq!(rig.ask(Command::Identify), before);
    }
}

#[test]
fn the_uart_takes_only_what_it_can_carry() {
    for (leads, highest_hz) in [(1, 4000), (2, 2000), (3, 1300), (4, 1000)] {
        let mut rig = Rig::xiao(Link::Uart);
        assert_eq!(rig.ask(configure(highest_hz as f64 + 100.0, leads)).outcomes, [Outcome::LinkTooSlow]);
        assert_eq!(rig.ask(configure(highest_hz as f64, leads)).outcomes, [Outcome::Done]);
        rig.ask(Command::Start);
        let tenth = |_| {
            rig.sample(highest_hz / 10, 0);
            rig.read().bytes
        };
        assert!((0..50).map(tenth).sum::<usize>() < 5 * 11_520);
    }
    let mut rig = Rig::xiao(Link::Usb);
    rig.ask(configure(8000.0, 4));
    rig.link = Link::Uart;
    assert_eq!(rig.ask(Command::Start).outcomes, [Outcome::LinkTooSlow]);
}

#[test]
fn damaged_commands_and_noise_change_nothing() {
    let mut rig = Rig::xiao(Link::Usb);
    let before = rig.ask(Command::Start);
    let mut random = fastrand::Rng::with_seed(1);
    for intact in [packet(Command::Stop), packet(configure(500.0, 1))] {
        for bit in 8..8 * (intact.len() - 1) {
            let mut bytes = intact.clone();
            bytes[bit / 8] ^= 1 << (bit % 8);
            bytes.extend((0..random.usize(..600)).map(|_| random.u8(..)));
            rig.recorder.receive(Link::Usb, &bytes, &mut rig.adc);
            assert_eq!(rig.ask(Command::Identify), before);
        }
    }
}

#[test]
fn a_stream_lasts_until_its_host_hangs_up() {
    let mut rig = Rig::xiao(Link::Usb);
    let first = rig.ask(Command::Start);
    rig.recorder.hang_up(Link::Uart, &mut rig.adc);
    assert_eq!(rig.ask(Command::Start), first);
    rig.sample(25, 0);
    rig.recorder.hang_up(Link::Usb, &mut rig.adc);
    assert_eq!((rig.adc.0, rig.read().bytes), (None, 0));
    assert_ne!(rig.ask(Command::Start).descriptions[0].0, first.descriptions[0].0);
}

#[test]
fn a_short_lead_off_marks_its_block() {
    let mut rig = Rig::new(Link::Usb, [0; 8], false);
    rig.ask(Command::Start);
    [(12, 0), (1, 0b1010), (17, 0)].into_iter().for_each(|(frames, lead_off)| rig.sample(frames, lead_off));
    assert!(rig.read().blocks.iter().map(|block| block.0.lead_off).eq([0, 0b10, 0]));
}

#[test]
fn the_gain_sets_the_scale() {
    let [a, b, c, d] = 1100_f32.to_le_bytes();
    let scales = |fields| Rig::new(Link::Usb, fields, false).ask(Command::Identify).descriptions.remove(0).4;
    assert_eq!(scales([0, 1, 0, 0, a, b, c, d]), [Some(3.0 / 65536.0)]);
    assert_eq!(scales([0; 8]), [None; 3]);
}

#[test]
fn the_test_signal_is_a_labelled_millivolt_at_one_hertz() {
    for by_jumper in [false, true] {
        let mut rig = Rig::new(Link::Usb, [0, 1, 0, 0, 0, 0, 0, 0], by_jumper);
        rig.ask(Command::Configure(Configuration { test_signal: !by_jumper, ..Configuration::default() }));
        let (_, _, simulated, _, scales) = rig.ask(Command::Start).descriptions.remove(0);
        rig.sample(1500, 1);
        let mv = rig.read().blocks.into_iter().flat_map(|block| block.1).map(|count| count * scales[0].unwrap());
        assert!(simulated && mv.eq([0.0, 1.0, 0.0].into_iter().flat_map(|level| [level; 500])));
    }
}
