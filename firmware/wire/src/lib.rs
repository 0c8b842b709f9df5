//! The `isoline` serial protocol, for boards and host alike. It needs no allocator.
//!
//! A packet is a type byte, a body and a CRC-32C, COBS-encoded and set between zero bytes, so a receiver finds its
//! place again after any damage. Numbers are little-endian. `docs/protocol.md` has every field and rule.

#![no_std]

mod command;
mod description;
mod fields;
mod framing;
mod samples;
mod waveform;

pub use command::{Command, Configuration, Outcome, Reply, Request};
pub use description::{Description, Lead, Leads};
pub use framing::{Packet, Receiver, Rejected};
pub use samples::{Block, BlockHeader, Format};
pub use waveform::WaveformPart;

/// Changes only if a host that knows the earlier version would misread a stream. Additions leave it alone.
pub const VERSION: u8 = 1;
pub const MAX_LEADS: usize = 32;
pub const MAX_DEVICE_NAME_BYTES: usize = 64;
pub const MAX_LEAD_NAME_BYTES: usize = 32;
/// A block spans at most this long, unless it is a single frame.
pub const MAX_BLOCK_MS: u32 = 10;
/// A running device repeats its description at least this often.
pub const DESCRIPTION_INTERVAL_MS: u32 = 500;
/// The most bytes of sample values in one block.
pub const MAX_BLOCK_VALUE_BYTES: usize = 2016;
/// A buffer of this size holds any packet as it is sent.
pub const MAX_PACKET_BYTES: usize = 2064;
/// A buffer of this size holds any request or reply of this version as it is sent, but a [`WaveformPart`].
pub const MAX_COMMAND_BYTES: usize = 32;

const TYPE_DESCRIPTION: u8 = 0x01;
const TYPE_BLOCK: u8 = 0x02;
const TYPE_REPLY: u8 = 0x03;
/// Types from here up go from host to device.
const FIRST_REQUEST_TYPE: u8 = 0x80;

/// What an intact packet says.
#[derive(Clone, Debug)]
pub enum Message<'a> {
    Description(Description<'a>, Leads<'a>),
    Block(Block<'a>),
    Reply(Reply),
    Request(Request),
    /// A description of another version of the protocol, whose stream must not be read as this one.
    OtherVersion(u8),
    /// A type from a later version, to be skipped.
    Unknown(u8),
}

impl<'a> Message<'a> {
    fn parse(kind: u8, body: &'a [u8]) -> Option<Self> {
        let mut fields = fields::Fields(body);
        Some(match kind {
            TYPE_DESCRIPTION => match fields.u8()? {
                VERSION => {
                    Description::parse(fields).map(|(description, leads)| Self::Description(description, leads))?
                }
                other => Self::OtherVersion(other),
            },
            TYPE_BLOCK => Self::Block(Block::parse(fields)?),
            TYPE_REPLY => Self::Reply(Reply::parse(fields)?),
            FIRST_REQUEST_TYPE.. => Self::Request(Request::parse(kind, fields)?),
            _ => Self::Unknown(kind),
        })
    }
}

/// Why a message could not be encoded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EncodeError {
    BufferTooSmall,
    /// A field or a value is outside what the protocol, or the chosen format, carries.
    OutOfRange,
}

impl core::fmt::Display for EncodeError {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.write_str(match self {
            Self::BufferTooSmall => "the packet does not fit its buffer",
            Self::OutOfRange => "a field is outside the range of the isoline protocol",
        })
    }
}

impl core::error::Error for EncodeError {}
