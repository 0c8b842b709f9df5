//! Blocks of frames. Each states its own format, so a sender can use the narrowest that is exact.

use crate::fields::Fields;
use crate::framing::{PacketWriter, write_packet};
use crate::{EncodeError, MAX_BLOCK_VALUE_BYTES, MAX_LEADS, TYPE_BLOCK};

const FLAG_OVERRUN: u8 = 1;

/// How a value is sent. The number is its code on the line, and its size in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Format {
    I16 = 2,
    I24 = 3,
    I32 = 4,
    /// For fractions, and for single missing values as NaN.
    F64 = 8,
}

impl Format {
    const NARROWEST_FIRST: [Self; 4] = [Self::I16, Self::I24, Self::I32, Self::F64];

    pub const fn bytes(self) -> usize {
        self as usize
    }

    /// The narrowest format that carries this value exactly.
    pub fn of(value: f64) -> Self {
        let count = value as i32;
        let whole = f64::from(count) == value;
        Self::NARROWEST_FIRST.into_iter().find(|format| whole && format.holds(count)).unwrap_or(Self::F64)
    }

    fn holds(self, count: i32) -> bool {
        match self {
            Self::I16 => i16::try_from(count).is_ok(),
            Self::I24 => (-(1 << 23)..1 << 23).contains(&count),
            Self::I32 | Self::F64 => true,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BlockHeader {
    pub stream_id: u32,
    /// The number of the block's first frame. Frames that the device dropped are counted too.
    pub first_frame: u64,
    /// The device dropped frames just before this block, because its buffer was full.
    pub overrun: bool,
    /// Bit n is set while lead n is off.
    pub lead_off: u32,
    pub format: Format,
    pub leads: u8,
}

impl BlockHeader {
    /// The packet for these interleaved counts, at the start of `out`. It needs no floating point in integer formats.
    pub fn encode_counts<'o>(&self, counts: &[i32], out: &'o mut [u8]) -> Result<&'o [u8], EncodeError> {
        self.encode(counts, out, |packet, count| self.put_count(packet, count))
    }

    /// The same for any values. One that the format does not carry exactly is an error.
    pub fn encode_values<'o>(&self, values: &[f64], out: &'o mut [u8]) -> Result<&'o [u8], EncodeError> {
        self.encode(values, out, |packet, value| match self.format {
            Format::F64 => packet.put(&value.to_le_bytes()),
            _ if f64::from(value as i32) == value => self.put_count(packet, value as i32),
            _ => Err(EncodeError::OutOfRange),
        })
    }

    fn put_count(&self, packet: &mut PacketWriter, count: i32) -> Result<(), EncodeError> {
        match self.format {
            Format::F64 => packet.put(&f64::from(count).to_le_bytes()),
            format if format.holds(count) => packet.put(&count.to_le_bytes()[..format.bytes()]),
            _ => Err(EncodeError::OutOfRange),
        }
    }

    fn encode<'o, T: Copy>(
        &self,
        values: &[T],
        out: &'o mut [u8],
        put: impl Fn(&mut PacketWriter, T) -> Result<(), EncodeError>,
    ) -> Result<&'o [u8], EncodeError> {
        if !self.fits(values.len() * self.format.bytes()) {
            return Err(EncodeError::OutOfRange);
        }
        write_packet(TYPE_BLOCK, out, |packet| {
            packet.put(&self.stream_id.to_le_bytes())?;
            packet.put(&self.first_frame.to_le_bytes())?;
            packet.put(&[u8::from(self.overrun) * FLAG_OVERRUN])?;
            packet.put(&self.lead_off.to_le_bytes())?;
            packet.put(&[self.format as u8, self.leads])?;
            values.iter().try_for_each(|&value| put(packet, value))
        })
    }

    fn frame_bytes(&self) -> usize {
        usize::from(self.leads) * self.format.bytes()
    }

    fn fits(&self, value_bytes: usize) -> bool {
        (1..=MAX_LEADS).contains(&self.leads.into())
            && value_bytes <= MAX_BLOCK_VALUE_BYTES
            && value_bytes.is_multiple_of(self.frame_bytes())
    }
}

/// A received block.
#[derive(Clone, Debug)]
pub struct Block<'a> {
    pub header: BlockHeader,
    values: &'a [u8],
}

impl<'a> Block<'a> {
    pub(crate) fn parse(mut fields: Fields<'a>) -> Option<Self> {
        let (stream_id, first_frame) = (fields.u32()?, u64::from_le_bytes(fields.array()?));
        let (flags, lead_off, code, leads) = (fields.u8()?, fields.u32()?, fields.u8()?, fields.u8()?);
        let format = Format::NARROWEST_FIRST.into_iter().find(|&format| format as u8 == code)?;
        let header =
            BlockHeader { stream_id, first_frame, overrun: flags & FLAG_OVERRUN != 0, lead_off, format, leads };
        header.fits(fields.0.len()).then_some(Self { header, values: fields.0 })
    }

    pub fn frames(&self) -> usize {
        self.values.len() / self.header.frame_bytes()
    }

    /// Interleaved: one value for each lead, then the next frame.
    pub fn values(&self) -> impl Iterator<Item = f64> + use<'a> {
        self.values.chunks_exact(self.header.format.bytes()).map(|bytes| match *bytes {
            [a, b] => i16::from_le_bytes([a, b]).into(),
            [a, b, c] => (i32::from_le_bytes([0, a, b, c]) >> 8).into(),
            [a, b, c, d] => i32::from_le_bytes([a, b, c, d]).into(),
            _ => bytes.try_into().map_or(f64::NAN, f64::from_le_bytes),
        })
    }
}
