//! The device's side, for the simulator and the stand-in.

use std::io;

use isoline_signal::{Lead, SampleType, StreamInfo};
use isoline_wire as wire;
use wire::{BlockHeader, Command, Description, Format, Message, Outcome, Receiver, Reply};

use crate::protocols::Device;

/// A board that waits to be started, and has only the rate and leads of its feed.
pub(super) struct Board {
    info: StreamInfo,
    receiver: Receiver,
    stream_id: u32,
    running: bool,
    next_frame: u64,
    described_at_frame: u64,
}

impl Board {
    pub fn new(info: &StreamInfo) -> Self {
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
