//! The request that loads a patient simulator. To any other device it is an unknown command.

use crate::fields::Fields;
use crate::framing::write_packet;
use crate::{Command, EncodeError, Message, Packet, Request};

const TYPE_LOAD: u8 = 0x84;

/// A run of a waveform's DAC codes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WaveformPart<'a> {
    /// The codes in the whole waveform. 0 brings back the built-in one.
    pub total: u16,
    /// The codes before this part.
    pub offset: u16,
    /// Each is little-endian.
    pub codes: &'a [[u8; 2]],
}

impl<'a> WaveformPart<'a> {
    pub const MAX_CODES: usize = 128;
    /// A buffer of this size holds any part as it is sent.
    pub const MAX_BYTES: usize = 2 * Self::MAX_CODES + 16;

    /// The packet, at the start of `out`.
    pub fn encode<'o>(&self, tag: u8, out: &'o mut [u8]) -> Result<&'o [u8], EncodeError> {
        if self.codes.len() > Self::MAX_CODES {
            return Err(EncodeError::OutOfRange);
        }
        write_packet(TYPE_LOAD, out, |packet| {
            packet.put(&[tag])?;
            packet.put(&self.total.to_le_bytes())?;
            packet.put(&self.offset.to_le_bytes())?;
            packet.put(self.codes.as_flattened())
        })
    }

    /// The part that a packet holds, if it is a well-formed one.
    pub fn of(packet: &Packet<'a>) -> Option<Self> {
        let Message::Request(Request { command: Command::Unknown(TYPE_LOAD), .. }) = packet.message else {
            return None;
        };
        let mut fields = Fields(packet.body.get(1..)?);
        let (total, offset) = (u16::from_le_bytes(fields.array()?), u16::from_le_bytes(fields.array()?));
        let (codes, rest) = fields.0.as_chunks();
        rest.is_empty().then_some(Self { total, offset, codes })
    }
}
