//! Our own protocol, from the wire crate. The frame counter gives each loss its exact length, and the stream id
//! tells a reset from a loss.

use std::io;
use std::time::Duration;

use isoline_signal::{Lead, SampleType, StreamInfo};
use isoline_wire as wire;
use wire::{
    Block, BlockHeader, Command, Configuration, Description, Format, Message, Outcome, Receiver, Reply, Request,
};

use super::{Decoder, Device, Evidence, Found, Output, Probe, Spec, StreamChanged, Turn};
use crate::clock::RateSource;
use crate::link::Link;
use crate::timeline::Counting;
use crate::{Error, Options};

pub(super) const SPEC: Spec = Spec {
    // Once more later, for a board that is slow to boot.
    probes: &[Probe::new(Turn::Packet, identify_command, 150), Probe::new(Turn::OtherBaud, identify_command, 150)],
    start,
    handshake_bytes,
    wake_commands: |_| vec![start_command()],
    stop_command: || request(STOP_TAG, Command::Stop),
    ..Spec::unasked("isoline", recognise, Counting::Exact, |info| Box::new(Board::new(info)))
};

const IDENTIFY_TAG: u8 = 1;
const CONFIGURE_TAG: u8 = 2;
const START_TAG: u8 = 3;
const STOP_TAG: u8 = 4;
const REPLY_PATIENCE: Duration = Duration::from_millis(500);
const REQUEST_TRIES: usize = 3;
/// A counter that jumps further than this is broken, and must not fill a disk with missing frames.
const MAX_GAP_S: f64 = 3600.0;

fn request(tag: u8, command: Command) -> Vec<u8> {
    Request { tag, command }.encode(&mut [0; wire::MAX_COMMAND_BYTES]).expect("any request fits").to_vec()
}

pub(crate) fn start_command() -> Vec<u8> {
    request(START_TAG, Command::Start)
}

fn identify_command() -> Vec<u8> {
    request(IDENTIFY_TAG, Command::Identify)
}

pub(crate) fn has_packet(bytes: &[u8]) -> bool {
    find(bytes, |_| Some(())).is_some()
}

/// The first message that `pick` takes, with the offset just past it.
fn find<T>(bytes: &[u8], mut pick: impl FnMut(Message) -> Option<T>) -> Option<(T, usize)> {
    let mut receiver: Receiver = Receiver::new();
    bytes.iter().zip(1..).find_map(|(&byte, end)| Some((pick(receiver.push(byte)?.ok()?.message)?, end)))
}

fn recognise(bytes: &[u8], _: Evidence, _: &Options) -> Result<Option<Found>, Error> {
    let found = find(bytes, |message| match message {
        Message::Description(description, leads) => Some(Ok(described(&description, leads))),
        Message::OtherVersion(version) => Some(Err(Error::Unsupported(format!(
            "the device speaks version {version} of the isoline protocol, and this program version {}. Update Isoline",
            wire::VERSION
        )))),
        _ => None,
    });
    found.map(|(found, _)| found).transpose()
}

fn described(description: &Description, leads: wire::Leads) -> Found {
    let lead = |(lead, number): (wire::Lead, usize)| Lead {
        name: if lead.name.is_empty() { format!("Ch{number}") } else { lead.name.into() },
        mv_per_count: lead.mv_per_count,
        zero_count: lead.zero_count,
        rails: lead.rails.map(|(low, high)| (low.into(), high.into())),
    };
    let leads: Vec<Lead> = leads.zip(1..).map(lead).collect();
    let name = if description.device.is_empty() { SPEC.name } else { description.device };
    let unlabelled = description.simulated && !name.to_lowercase().contains("simulat");
    let stream = Stream {
        id: description.stream_id,
        rate_hz: description.rate_hz,
        bits: description.bits,
        leads: leads.clone(),
        counter: Counter::Unknown,
    };
    Found {
        device: if unlabelled { format!("{name} (simulated signal)") } else { name.into() },
        leads,
        sample_type: if description.bits == 0 {
            SampleType::Float
        } else {
            SampleType::Integer { bits: description.bits }
        },
        rate: Some((description.rate_hz, RateSource::Timer)),
        start: 0,
        decoder: Box::new(PacketDecoder { receiver: Receiver::new(), stream }),
    }
}

fn start(link: &mut Link, options: &Options, _probed: bool) -> Result<(), Error> {
    let state = find(&link.heard.bytes, |message| match message {
        Message::Description(description, _) => Some((description.rate_hz, description.running)),
        _ => None,
    });
    let Some(((stated_hz, mut running), _)) = state else { return Ok(()) };
    if let Some(rate_hz) = options.rate_hz.filter(|&rate_hz| rate_hz != stated_hz) {
        let wanted = Command::Configure(Configuration { rate_hz: Some(rate_hz), ..Configuration::default() });
        if let Some(end) = ask(link, CONFIGURE_TAG, wanted, &format!("a rate of {rate_hz} Hz"))? {
            (link.stale_bytes, running) = (end, false);
        }
    }
    if running {
        // The description may be an old one from a buffer.
        link.port.send(&start_command());
    } else {
        ask(link, START_TAG, Command::Start, "to start")?;
    }
    Ok(())
}

fn handshake_bytes(bytes: &[u8], evidence: Evidence, options: &Options) -> Option<usize> {
    let mut has_wanted_rate = false;
    let outcome = find(bytes, |message| match message {
        Message::Description(description, _) => {
            has_wanted_rate = options.rate_hz.is_none_or(|rate_hz| rate_hz == description.rate_hz);
            None
        }
        Message::Reply(Reply { tag: CONFIGURE_TAG, outcome: Outcome::Done }) => Some(true),
        Message::Block(_) if has_wanted_rate => Some(false),
        _ => None,
    });
    outcome.map(|(configured, end)| if configured { end } else { 0 }).or((evidence == Evidence::Final).then_some(0))
}

/// Gives the offset past the acknowledgement, or `None` if the device does not answer, as on a one-way link.
fn ask(link: &mut Link, tag: u8, command: Command, what: &str) -> Result<Option<usize>, Error> {
    let mut receiver: Receiver = Receiver::new();
    let mut offset = link.heard.bytes.len();
    for _ in 0..REQUEST_TRIES {
        link.port.send(&request(tag, command));
        let outcome = link.listen_for(REPLY_PATIENCE, |link| {
            link.heard.bytes[offset..].iter().find_map(|&byte| {
                offset += 1;
                match receiver.push(byte)?.ok()?.message {
                    Message::Reply(reply) if reply.tag == tag => Some(reply.outcome),
                    _ => None,
                }
            })
        })?;
        let reason = match outcome {
            None => continue,
            Some(Outcome::Done) => return Ok(Some(offset)),
            Some(Outcome::UnsupportedRate) => "it cannot sample at that rate. Choose another, or leave out --rate",
            Some(Outcome::LinkTooSlow) => "its link cannot carry that much. Choose a lower --rate",
            Some(Outcome::UnsupportedLeads) => "it does not have those leads",
            Some(Outcome::UnknownCommand) => "its firmware does not know the command",
            Some(Outcome::Refused) => "it gave no reason. Try switching it off and on",
        };
        return Err(Error::Refused { what: what.into(), reason });
    }
    Ok(None)
}

struct PacketDecoder {
    receiver: Receiver,
    stream: Stream,
}

struct Stream {
    id: u32,
    rate_hz: f64,
    bits: u8,
    leads: Vec<Lead>,
    counter: Counter,
}

#[derive(Clone, Copy, PartialEq)]
enum Counter {
    Unknown,
    /// The frames of the last block.
    After {
        first: u64,
        end: u64,
    },
    Restarted,
}

impl Decoder for PacketDecoder {
    fn decode(&mut self, bytes: &[u8], out: &mut dyn Output) -> Result<(), StreamChanged> {
        for &byte in bytes {
            match self.receiver.push(byte) {
                None => {}
                Some(Err(rejected)) => out.rejected(rejected.bytes),
                Some(Ok(packet)) => match packet.message {
                    Message::Block(block) => {
                        if !self.stream.take_block(&block, out) {
                            out.rejected(packet.bytes);
                        }
                    }
                    Message::Description(description, leads) => self.stream.take_description(&description, leads)?,
                    Message::OtherVersion(_) => return Err(StreamChanged),
                    Message::Reply(_) | Message::Request(_) | Message::Unknown(_) => {}
                },
            }
        }
        Ok(())
    }

    fn finish(&mut self, out: &mut dyn Output) {
        out.rejected(self.receiver.pending_bytes());
    }

    fn bookmark(&self) -> Option<(u32, u64)> {
        if let Counter::After { end, .. } = self.stream.counter { Some((self.stream.id, end)) } else { None }
    }

    fn resume(&mut self, (id, end): (u32, u64)) {
        if id == self.stream.id {
            self.stream.counter = Counter::After { first: end, end };
        }
    }
}

impl Stream {
    fn take_description(&mut self, description: &Description, leads: wire::Leads) -> Result<(), StreamChanged> {
        let scales = self.leads.iter().map(|lead| (lead.mv_per_count, lead.zero_count));
        let same_scales = leads.map(|lead| (lead.mv_per_count, lead.zero_count)).eq(scales);
        if !same_scales || description.rate_hz != self.rate_hz || description.bits != self.bits {
            return Err(StreamChanged);
        }
        if description.stream_id != self.id && self.counter != Counter::Unknown {
            self.counter = Counter::Restarted;
        }
        self.id = description.stream_id;
        Ok(())
    }

    /// False for a block that repeats the last, or whose stream has not been described.
    fn take_block(&mut self, block: &Block, out: &mut dyn Output) -> bool {
        let header = block.header;
        if header.stream_id != self.id || usize::from(header.leads) != self.leads.len() {
            return false;
        }
        let (first, end) = (header.first_frame, header.first_frame.saturating_add(block.frames() as u64));
        match self.counter {
            Counter::Unknown => {}
            last if last == (Counter::After { first, end }) => return false,
            Counter::After { end: expected, .. } => match first.checked_sub(expected) {
                Some(0) => {}
                Some(gap) if gap as f64 > MAX_GAP_S * self.rate_hz => out.restarted(),
                Some(gap) if header.overrun => out.overrun(gap),
                Some(gap) => out.lost(gap),
                None => out.restarted(),
            },
            Counter::Restarted => out.restarted(),
        }
        self.counter = Counter::After { first, end };
        out.lead_off(header.lead_off);
        let mut values = block.values().map(|value| if value.is_finite() { value } else { f64::NAN });
        let frame = &mut [0.0; wire::MAX_LEADS][..self.leads.len()];
        for _ in 0..block.frames() {
            frame.iter_mut().zip(&mut values).for_each(|(slot, value)| *slot = value);
            out.frame_or_lost(frame);
        }
        true
    }
}

/// A board that waits to be started, and has only the rate and leads of its feed.
struct Board {
    info: StreamInfo,
    receiver: Receiver,
    stream_id: u32,
    running: bool,
    next_frame: u64,
    described_at_frame: u64,
}

impl Board {
    fn new(info: &StreamInfo) -> Self {
        let (info, receiver) = (info.clone(), Receiver::new());
        Self {
            info,
            receiver,
            stream_id: std::process::id() << 8,
            running: false,
            next_frame: 0,
            described_at_frame: 0,
        }
    }

    fn obey(&mut self, command: Command) -> Outcome {
        match command {
            Command::Configure(wanted)
                if wanted.rate_hz.is_some_and(|rate_hz| rate_hz != self.info.nominal_rate_hz) =>
            {
                return Outcome::UnsupportedRate;
            }
            Command::Configure(wanted)
                if wanted.leads.is_some_and(|leads| usize::from(leads) != self.info.leads.len()) =>
            {
                return Outcome::UnsupportedLeads;
            }
            Command::Configure(wanted) if wanted.test_signal => return Outcome::Refused,
            Command::Unknown(_) => return Outcome::UnknownCommand,
            Command::Start if !self.running => {
                (self.running, self.stream_id, self.next_frame) = (true, self.stream_id.wrapping_add(1), 0);
            }
            Command::Stop | Command::Configure(_) => self.running = false,
            Command::Identify | Command::Start => {}
        }
        Outcome::Done
    }

    fn describe(&mut self, out: &mut Vec<u8>) -> io::Result<()> {
        let description = Description {
            stream_id: self.stream_id,
            running: self.running,
            simulated: true,
            rate_hz: self.info.nominal_rate_hz,
            bits: match self.info.sample_type {
                SampleType::Integer { bits: bits @ ..=32 } => bits,
                _ => 0,
            },
            device: clipped(&self.info.device, wire::MAX_DEVICE_NAME_BYTES),
        };
        let leads: Vec<_> = self.info.leads.iter().map(wire_lead).collect();
        out.extend(description.encode(&leads, &mut [0; wire::MAX_PACKET_BYTES]).map_err(io::Error::other)?);
        self.described_at_frame = self.next_frame;
        Ok(())
    }
}

fn wire_lead(lead: &Lead) -> wire::Lead<'_> {
    let rails = lead.rails.filter(|&(low, high)| Format::of(low).max(Format::of(high)) != Format::F64);
    wire::Lead {
        name: clipped(&lead.name, wire::MAX_LEAD_NAME_BYTES),
        mv_per_count: lead.mv_per_count,
        zero_count: lead.zero_count,
        rails: rails.map(|(low, high)| (low as i32, high as i32)),
    }
}

fn clipped(text: &str, bytes: usize) -> &str {
    &text[..text.floor_char_boundary(bytes)]
}

impl Device for Board {
    fn receive(&mut self, commands: &[u8], out: &mut Vec<u8>) -> io::Result<()> {
        for &byte in commands {
            if let Some(Ok(wire::Packet { message: Message::Request(request), .. })) = self.receiver.push(byte) {
                let reply = Reply { tag: request.tag, outcome: self.obey(request.command) };
                out.extend(reply.encode(&mut [0; wire::MAX_COMMAND_BYTES]).map_err(io::Error::other)?);
                if reply.outcome == Outcome::Done {
                    self.describe(out)?;
                }
            }
        }
        Ok(())
    }

    fn is_playing(&self) -> bool {
        self.running
    }

    fn encode(&mut self, frames: &[f64], out: &mut Vec<u8>) -> io::Result<()> {
        let leads = self.info.leads.len();
        let undescribed_frames = self.next_frame - self.described_at_frame + (frames.len() / leads) as u64;
        if undescribed_frames as f64 * 1000.0 > f64::from(wire::DESCRIPTION_INTERVAL_MS) * self.info.nominal_rate_hz {
            self.describe(out)?;
        }
        let format = frames.iter().copied().map(Format::of).max().unwrap_or(Format::I16);
        for values in frames.chunks(wire::MAX_BLOCK_VALUE_BYTES / format.bytes() / leads * leads) {
            let (stream_id, first_frame) = (self.stream_id, self.next_frame);
            let header =
                BlockHeader { stream_id, first_frame, overrun: false, lead_off: 0, format, leads: leads as u8 };
            out.extend(header.encode_values(values, &mut [0; wire::MAX_PACKET_BYTES]).map_err(io::Error::other)?);
            self.next_frame += (values.len() / leads) as u64;
        }
        Ok(())
    }
}
