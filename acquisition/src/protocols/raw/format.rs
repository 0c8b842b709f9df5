//! How one bare sample is laid out in bytes.

use std::fmt;

use crate::Error;

/// Named `u8`, `s8`, `s12le`, `u24be` and so on. Twelve bits are the low ones of two bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SampleFormat {
    bits: u8,
    signed: bool,
    big_endian: bool,
}

impl SampleFormat {
    pub const ALL: [Self; 18] = {
        let mut all = [Self { bits: 8, signed: false, big_endian: false }; 18];
        all[1].signed = true;
        let mut index = 0;
        while index < 16 {
            let bits = [12, 16, 24, 32][index / 4];
            all[2 + index] = Self { bits, signed: index & 2 != 0, big_endian: index & 1 != 0 };
            index += 1;
        }
        all
    };

    pub(super) fn bits(self) -> u8 {
        self.bits
    }

    pub(super) fn bytes(self) -> usize {
        self.bits.div_ceil(8).into()
    }

    fn half_range(self) -> f64 {
        f64::from(1_u32 << (self.bits - 1))
    }

    pub(super) fn zero_count(self) -> f64 {
        if self.signed { 0.0 } else { self.half_range() }
    }

    pub(super) fn rails(self) -> (f64, f64) {
        (self.zero_count() - self.half_range(), self.zero_count() + self.half_range() - 1.0)
    }

    fn word(self, sample: &[u8]) -> u32 {
        let append = |word: u32, byte: &u8| (word << 8) | u32::from(*byte);
        if self.big_endian { sample.iter().fold(0, append) } else { sample.iter().rev().fold(0, append) }
    }

    /// The spare bits beside twelve must be zero, or copies of the sign.
    pub(super) fn is_valid(self, sample: &[u8]) -> bool {
        self.bits != 12 || self.word(sample) < 0x1000 || (self.signed && self.word(sample) >= 0xF800)
    }

    pub(super) fn read(self, sample: &[u8]) -> f64 {
        let spare = 32 - self.bits;
        let top = self.word(sample) << spare;
        if self.signed { f64::from(top.cast_signed() >> spare) } else { f64::from(top >> spare) }
    }

    pub(super) fn write(self, count: f64, out: &mut Vec<u8>) {
        let (low, high) = self.rails();
        let sample = &mut (count.round().clamp(low, high) as i64).to_le_bytes()[..self.bytes()];
        if self.big_endian {
            sample.reverse();
        }
        out.extend_from_slice(sample);
    }
}

impl Default for SampleFormat {
    fn default() -> Self {
        Self::ALL[0]
    }
}

impl fmt::Display for SampleFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let order = match (self.bits, self.big_endian) {
            (8, _) => "",
            (_, true) => "be",
            (_, false) => "le",
        };
        f.pad(&format!("{}{}{order}", if self.signed { 's' } else { 'u' }, self.bits))
    }
}

impl std::str::FromStr for SampleFormat {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        Self::ALL.into_iter().find(|format| format.to_string().eq_ignore_ascii_case(name)).ok_or_else(|| {
            let known = Self::ALL.map(|format| format.to_string()).join(", ");
            Error::Unsupported(format!("there is no sample type called {name:?}. Choose one of {known}"))
        })
    }
}
