//! What the host asks, and what the device answers. Every request gets one reply, and may safely be repeated.

use crate::fields::Fields;
use crate::framing::write_packet;
use crate::{EncodeError, TYPE_REPLY};

const TYPE_IDENTIFY: u8 = 0x80;
const TYPE_CONFIGURE: u8 = 0x81;
const TYPE_START: u8 = 0x82;
const TYPE_STOP: u8 = 0x83;
const FLAG_TEST_SIGNAL: u8 = 1;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Command {
    /// Send a description.
    Identify,
    Configure(Configuration),
    Start,
    Stop,
    /// A type from a later version, to be answered with [`Outcome::UnknownCommand`].
    Unknown(u8),
}

/// `None` leaves a setting as it is.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Configuration {
    pub rate_hz: Option<f64>,
    /// Send the first so many leads.
    pub leads: Option<u8>,
    pub test_signal: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Request {
    /// The host's own choice, which the reply repeats.
    pub tag: u8,
    pub command: Command,
}

impl Request {
    /// The packet, at the start of `out`.
    pub fn encode<'o>(&self, out: &'o mut [u8]) -> Result<&'o [u8], EncodeError> {
        let kind = match self.command {
            Command::Identify => TYPE_IDENTIFY,
            Command::Configure(_) => TYPE_CONFIGURE,
            Command::Start => TYPE_START,
            Command::Stop => TYPE_STOP,
            Command::Unknown(kind) => kind,
        };
        write_packet(kind, out, |packet| {
            packet.put(&[self.tag])?;
            if let Command::Configure(wanted) = self.command {
                packet.put(&wanted.rate_hz.unwrap_or(0.0).to_le_bytes())?;
                packet.put(&[wanted.leads.unwrap_or(0), u8::from(wanted.test_signal) * FLAG_TEST_SIGNAL])?;
            }
            Ok(())
        })
    }

    pub(crate) fn parse(kind: u8, mut fields: Fields) -> Option<Self> {
        let tag = fields.u8()?;
        let command = match kind {
            TYPE_IDENTIFY => Command::Identify,
            TYPE_CONFIGURE => Command::Configure(Configuration {
                rate_hz: Some(fields.f64()?).filter(|&rate_hz| rate_hz != 0.0),
                leads: Some(fields.u8()?).filter(|&leads| leads != 0),
                test_signal: fields.u8()? & FLAG_TEST_SIGNAL != 0,
            }),
            TYPE_START => Command::Start,
            TYPE_STOP => Command::Stop,
            _ => Command::Unknown(kind),
        };
        Some(Self { tag, command })
    }
}

/// Anything but `Done` is a refusal, and has changed nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Done = 0,
    UnknownCommand = 1,
    UnsupportedRate = 2,
    UnsupportedLeads = 3,
    /// The link cannot carry so many values a second.
    LinkTooSlow = 4,
    /// For any other reason, those of later versions included.
    Refused = 255,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reply {
    pub tag: u8,
    pub outcome: Outcome,
}

impl Reply {
    /// The packet, at the start of `out`.
    pub fn encode<'o>(&self, out: &'o mut [u8]) -> Result<&'o [u8], EncodeError> {
        write_packet(TYPE_REPLY, out, |packet| packet.put(&[self.tag, self.outcome as u8]))
    }

    pub(crate) fn parse(mut fields: Fields) -> Option<Self> {
        use Outcome::*;
        let (tag, code) = (fields.u8()?, fields.u8()?);
        let known = [Done, UnknownCommand, UnsupportedRate, UnsupportedLeads, LinkTooSlow];
        Some(Self { tag, outcome: known.into_iter().find(|&outcome| outcome as u8 == code).unwrap_or(Refused) })
    }
}
