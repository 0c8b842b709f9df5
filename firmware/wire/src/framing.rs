//! Packets on the line: `00`, COBS of (type, body, CRC-32C), `00`.

use crate::{EncodeError, MAX_PACKET_BYTES, Message};

static CRC: crc::Crc<u32> = crc::Crc::<u32>::new(&crc::CRC_32_ISCSI);

/// Encodes a packet straight into the caller's buffer.
pub(crate) struct PacketWriter<'a> {
    cobs: cobs::CobsEncoder<'a>,
    crc: crc::Digest<'static, u32>,
}

impl PacketWriter<'_> {
    pub fn put(&mut self, bytes: &[u8]) -> Result<(), EncodeError> {
        self.crc.update(bytes);
        self.cobs.push(bytes).map_err(|_| EncodeError::BufferTooSmall)
    }

    pub fn put_text(&mut self, text: &str) -> Result<(), EncodeError> {
        self.put(&[u8::try_from(text.len()).map_err(|_| EncodeError::OutOfRange)?])?;
        self.put(text.as_bytes())
    }
}

pub(crate) fn write_packet(
    kind: u8,
    out: &mut [u8],
    body: impl FnOnce(&mut PacketWriter) -> Result<(), EncodeError>,
) -> Result<&[u8], EncodeError> {
    let [opening, inside @ .., _] = out else { return Err(EncodeError::BufferTooSmall) };
    *opening = 0;
    let mut writer = PacketWriter { cobs: cobs::CobsEncoder::new(inside), crc: CRC.digest() };
    writer.put(&[kind])?;
    body(&mut writer)?;
    let PacketWriter { mut cobs, crc } = writer;
    cobs.push(&crc.finalize().to_le_bytes()).map_err(|_| EncodeError::BufferTooSmall)?;
    let closing = 1 + cobs.finalize();
    *out.get_mut(closing).ok_or(EncodeError::BufferTooSmall)? = 0;
    Ok(&out[..=closing])
}

/// An intact packet.
#[derive(Clone, Debug)]
pub struct Packet<'a> {
    pub message: Message<'a>,
    /// Its length on the line, without the zeros around it.
    pub bytes: usize,
    pub(crate) body: &'a [u8],
}

/// Bytes between two zeros that were no intact packet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rejected {
    pub bytes: usize,
}

/// Finds packets in a byte stream. A device, which receives only requests, can do with a small `CAPACITY`.
pub struct Receiver<const CAPACITY: usize = MAX_PACKET_BYTES> {
    buffer: [u8; CAPACITY],
    /// Runs on past the capacity, so that an overlong packet is counted in full.
    length: usize,
}

impl<const CAPACITY: usize> Default for Receiver<CAPACITY> {
    fn default() -> Self {
        Self::new()
    }
}

impl<const CAPACITY: usize> Receiver<CAPACITY> {
    pub const fn new() -> Self {
        Self { buffer: [0; CAPACITY], length: 0 }
    }

    /// Takes the next byte, and answers when it ends a packet.
    #[inline]
    pub fn push(&mut self, byte: u8) -> Option<Result<Packet<'_>, Rejected>> {
        if byte != 0 {
            if let Some(slot) = self.buffer.get_mut(self.length) {
                *slot = byte;
            }
            self.length = self.length.saturating_add(1);
            return None;
        }
        let bytes = core::mem::take(&mut self.length);
        if bytes == 0 {
            return None;
        }
        let message = self.buffer.get_mut(..bytes).and_then(unpack);
        Some(message.map(|(message, body)| Packet { message, bytes, body }).ok_or(Rejected { bytes }))
    }

    /// The bytes of a packet that has not ended yet.
    pub fn pending_bytes(&self) -> usize {
        self.length
    }
}

fn unpack(encoded: &mut [u8]) -> Option<(Message<'_>, &[u8])> {
    let length = cobs::decode_in_place(encoded).ok()?;
    let (content, crc) = encoded[..length].split_last_chunk()?;
    if CRC.checksum(content) != u32::from_le_bytes(*crc) {
        return None;
    }
    let (&kind, body) = content.split_first()?;
    Some((Message::parse(kind, body)?, body))
}
