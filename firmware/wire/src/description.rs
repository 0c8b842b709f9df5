//! The message that tells a listener, however late it joins, what the blocks hold.

use crate::fields::Fields;
use crate::framing::write_packet;
use crate::{EncodeError, MAX_DEVICE_NAME_BYTES, MAX_LEAD_NAME_BYTES, MAX_LEADS, TYPE_DESCRIPTION, VERSION};

const FLAG_RUNNING: u8 = 1;
const FLAG_SIMULATED: u8 = 2;
/// Scale, zero, two rails and the name's length.
const LEAD_FIXED_BYTES: usize = 8 + 8 + 4 + 4 + 1;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Description<'a> {
    /// New whenever the frame counter starts again, which tells a reset from a loss.
    pub stream_id: u32,
    pub running: bool,
    /// The values come from a test signal or a simulator, not from a person.
    pub simulated: bool,
    pub rate_hz: f64,
    /// The width of the counts, from 1 to 32; 0 if values may have fractions.
    pub bits: u8,
    pub device: &'a str,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Lead<'a> {
    pub name: &'a str,
    pub mv_per_count: Option<f64>,
    pub zero_count: f64,
    /// The converter's lowest and highest count.
    pub rails: Option<(i32, i32)>,
}

/// The leads of a received description.
#[derive(Clone, Debug)]
pub struct Leads<'a> {
    records: Fields<'a>,
    left: usize,
}

impl<'a> Description<'a> {
    /// The packet, at the start of `out`.
    pub fn encode<'o>(&self, leads: &[Lead], out: &'o mut [u8]) -> Result<&'o [u8], EncodeError> {
        if !self.is_valid(leads.len()) || !leads.iter().all(Lead::is_valid) {
            return Err(EncodeError::OutOfRange);
        }
        write_packet(TYPE_DESCRIPTION, out, |packet| {
            packet.put(&[VERSION])?;
            packet.put(&self.stream_id.to_le_bytes())?;
            packet.put(&[(u8::from(self.running) * FLAG_RUNNING) | (u8::from(self.simulated) * FLAG_SIMULATED)])?;
            packet.put(&self.rate_hz.to_le_bytes())?;
            packet.put(&[self.bits, leads.len() as u8])?;
            packet.put_text(self.device)?;
            leads.iter().try_for_each(|lead| {
                let (low, high) = lead.rails.unwrap_or((0, 0));
                packet.put(&[(LEAD_FIXED_BYTES + lead.name.len()) as u8])?;
                packet.put(&lead.mv_per_count.unwrap_or(0.0).to_le_bytes())?;
                packet.put(&lead.zero_count.to_le_bytes())?;
                packet.put(&low.to_le_bytes())?;
                packet.put(&high.to_le_bytes())?;
                packet.put_text(lead.name)
            })
        })
    }

    pub(crate) fn parse(mut fields: Fields<'a>) -> Option<(Self, Leads<'a>)> {
        let (stream_id, flags, rate_hz) = (fields.u32()?, fields.u8()?, fields.f64()?);
        let (bits, count, device) = (fields.u8()?, usize::from(fields.u8()?), fields.text()?);
        let (running, simulated) = (flags & FLAG_RUNNING != 0, flags & FLAG_SIMULATED != 0);
        let description = Self { stream_id, running, simulated, rate_hz, bits, device };
        let leads = Leads { records: fields, left: count };
        (description.is_valid(count) && leads.clone().filter(Lead::is_valid).count() == count)
            .then_some((description, leads))
    }

    fn is_valid(&self, leads: usize) -> bool {
        (1..=MAX_LEADS).contains(&leads)
            && self.rate_hz.is_finite()
            && self.rate_hz > 0.0
            && self.bits <= 32
            && self.device.len() <= MAX_DEVICE_NAME_BYTES
    }
}

impl Lead<'_> {
    fn is_valid(&self) -> bool {
        self.name.len() <= MAX_LEAD_NAME_BYTES
            && self.zero_count.is_finite()
            && self.mv_per_count.is_none_or(f64::is_finite)
    }
}

impl<'a> Iterator for Leads<'a> {
    type Item = Lead<'a>;

    fn next(&mut self) -> Option<Lead<'a>> {
        self.left = self.left.checked_sub(1)?;
        let mut record = Fields(self.records.sized()?);
        let (scale, zero_count) = (record.f64()?, record.f64()?);
        let (low, high) = (i32::from_le_bytes(record.array()?), i32::from_le_bytes(record.array()?));
        Some(Lead {
            name: record.text()?,
            mv_per_count: (scale != 0.0).then_some(scale),
            zero_count,
            rails: (low < high).then_some((low, high)),
        })
    }
}
