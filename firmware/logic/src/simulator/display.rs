//! The four-digit seven-segment display, of which one digit is lit at a time.

pub(super) const DIGITS: usize = 4;
const NUMERALS: [u8; 10] = [0x3F, 0x06, 0x5B, 0x4F, 0x66, 0x6D, 0x7D, 0x07, 0x7F, 0x6F];
const DASH: u8 = 0x40;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Digit {
    /// 0 is the leftmost.
    pub position: usize,
    /// Bit 0 is segment a, and bit 6 is g.
    pub segments: u8,
}

impl Digit {
    /// Of a number set to the right with no leading zeros, or of dashes.
    pub(super) fn of(number: Option<u32>, position: usize) -> Self {
        let segments = match number.map(|number| number / [1000, 100, 10, 1][position]) {
            None => DASH,
            Some(0) => 0,
            Some(leading) => NUMERALS[leading as usize % 10],
        };
        Self { position, segments }
    }
}
