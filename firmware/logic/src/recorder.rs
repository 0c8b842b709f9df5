//! The recorder: requests and ADC conversions in, packets out.

mod plan;
mod settings;
mod stream;

use isoline_wire::{
    Command, Configuration, Description, Lead, Message, Outcome, Packet, Receiver, Reply, Request, WaveformPart,
};

pub use plan::{MAX_CONVERSIONS_PER_S, Plan};
pub use settings::{Model, Settings};
use stream::{RAILS, Stream, TEST_COUNTS_PER_MV};

use crate::Outbox;

pub const MAX_LEADS: usize = 4;
pub const UART_BAUD: u32 = 115_200;
const DEFAULT_RATE_HZ: f64 = 1000.0;
const MAX_DESCRIPTION_BYTES: usize = 200;
/// Blocks leave this much of an outbox free, so that a request is answered however full it is.
const ANSWER_BYTES: usize = 256;
const ERROR_LIGHT_MS: u32 = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Link {
    Usb,
    Uart,
}

impl Link {
    fn carries(self, plan: &Plan) -> bool {
        // A UART's byte takes ten bits, and a fiftieth is left for the difference between clocks.
        self == Self::Usb || plan.bytes_per_s() <= f64::from(UART_BAUD / 10) * 0.98
    }
}

/// The converter, which the board runs on its own clock.
pub trait Sampler {
    /// Converts the plan's inputs in turn, from the first. Nothing from before may be delivered afterwards.
    fn start(&mut self, plan: &Plan);
    fn stop(&mut self);
}

struct Port<'a> {
    receiver: Receiver<{ WaveformPart::MAX_BYTES }>,
    outbox: Outbox<'a>,
}

pub struct Recorder<'a> {
    settings: Settings,
    ports: [Port<'a>; 2],
    plan: Plan,
    test_jumper: bool,
    test_signal: bool,
    stream_id: u32,
    stream: Option<(Link, Stream)>,
}

impl<'a> Recorder<'a> {
    /// `seed` must differ after each reset. The buffers are the outboxes of USB and the UART.
    pub fn new(settings: Settings, test_jumper: bool, seed: u32, buffers: [&'a mut [u8]; 2]) -> Self {
        Self {
            settings,
            ports: buffers.map(|buffer| Port { receiver: Receiver::new(), outbox: Outbox::new(buffer) }),
            plan: Plan::new(DEFAULT_RATE_HZ, settings.leads).expect("the default rate is supported"),
            test_jumper,
            test_signal: test_jumper,
            stream_id: seed,
            stream: None,
        }
    }

    pub fn outbox(&mut self, link: Link) -> &mut Outbox<'a> {
        &mut self.ports[link as usize].outbox
    }

    /// Takes bytes from the host. A request is answered on the link that it came by.
    pub fn receive(&mut self, link: Link, bytes: &[u8], sampler: &mut impl Sampler) {
        for &byte in bytes {
            if let Some(Ok(Packet { message: Message::Request(Request { tag, command }), .. })) =
                self.ports[link as usize].receiver.push(byte)
            {
                let outcome = self.obey(link, command, sampler).err().unwrap_or(Outcome::Done);
                self.outbox(link).reply(Reply { tag, outcome });
                if outcome == Outcome::Done {
                    self.describe(link, 0);
                }
            }
        }
    }

    /// The host has closed the link. The next one must not be given old blocks.
    pub fn hang_up(&mut self, link: Link, sampler: &mut impl Sampler) {
        if self.streams_to(link) {
            self.stop(sampler);
        }
        self.outbox(link).clear();
    }

    /// Takes the next 12-bit conversions. Bit n of `lead_off` is set while lead n is off.
    pub fn convert(&mut self, mut conversions: &[u16], lead_off: u32) {
        while !conversions.is_empty()
            && let Some((link, stream)) = &mut self.stream
        {
            let link = *link;
            if stream.fill(&mut conversions, lead_off) {
                let outbox = &mut self.ports[link as usize].outbox;
                stream.send(|packet| outbox.push(packet, ANSWER_BYTES));
                if stream.is_description_due() {
                    self.describe(link, ANSWER_BYTES);
                }
            }
        }
    }

    /// The status LED: a blink every 2 s when idle, steady when streaming, flickering for a lead-off or a loss.
    pub fn is_lit(&self, now_ms: u32) -> bool {
        match &self.stream {
            None => now_ms % 2048 < 64,
            Some((_, stream)) => !stream.had_trouble_within(ERROR_LIGHT_MS) || now_ms % 256 < 128,
        }
    }

    fn streams_to(&self, link: Link) -> bool {
        self.stream.as_ref().is_some_and(|(to, _)| *to == link)
    }

    fn obey(&mut self, link: Link, command: Command, sampler: &mut impl Sampler) -> Result<(), Outcome> {
        match command {
            Command::Identify => {}
            Command::Configure(wanted) => {
                self.plan = self.plan_for(link, wanted)?;
                self.test_signal = wanted.test_signal || self.test_jumper;
                self.stop(sampler);
            }
            Command::Start if self.streams_to(link) => {}
            Command::Start if !link.carries(&self.plan) => return Err(Outcome::LinkTooSlow),
            Command::Start => {
                self.stream_id = self.stream_id.wrapping_add(1);
                self.stream = Some((link, Stream::new(self.stream_id, self.plan, self.test_signal)));
                sampler.start(&self.plan);
            }
            Command::Stop => self.stop(sampler),
            Command::Unknown(_) => return Err(Outcome::UnknownCommand),
        }
        Ok(())
    }

    fn plan_for(&self, link: Link, wanted: Configuration) -> Result<Plan, Outcome> {
        let leads = wanted.leads.unwrap_or(self.plan.leads);
        if leads > self.settings.model.inputs() {
            return Err(Outcome::UnsupportedLeads);
        }
        let plan = Plan::new(wanted.rate_hz.unwrap_or(self.plan.rate_hz), leads).ok_or(Outcome::UnsupportedRate)?;
        if link.carries(&plan) { Ok(plan) } else { Err(Outcome::LinkTooSlow) }
    }

    fn stop(&mut self, sampler: &mut impl Sampler) {
        self.stream = None;
        sampler.stop();
    }

    fn describe(&mut self, link: Link, spare: usize) {
        let description = Description {
            stream_id: self.stream_id,
            running: self.streams_to(link),
            simulated: self.test_signal || self.settings.simulated,
            rate_hz: self.plan.rate_hz,
            bits: 16,
            device: self.settings.model.name(),
        };
        let mv_per_count =
            if self.test_signal { Some(1.0 / f64::from(TEST_COUNTS_PER_MV)) } else { self.settings.mv_per_count() };
        let leads = [Lead { name: "", mv_per_count, zero_count: 0.0, rails: Some(RAILS) }; MAX_LEADS];
        if let Ok(packet) = description.encode(&leads[..self.plan.leads.into()], &mut [0; MAX_DESCRIPTION_BYTES]) {
            self.outbox(link).push(packet, spare);
        }
    }
}
