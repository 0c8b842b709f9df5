//! The number types of `/samples`, and HDF5's shuffle filter: all first bytes, then all second bytes, and so on.
//!
//! An integer type's lowest value means "missing", and is never used for a count.

use isoline_signal::{SampleType, StreamInfo, with_vectors};

/// From narrow to wide: each holds all that those before it do. `F32` stands apart, for files in millivolts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Encoding {
    I16,
    I32,
    I64,
    F64,
    F32,
}

/// Runs `$body` with `$number` as the Rust type of an encoding.
macro_rules! with_number {
    ($encoding:expr, $number:ident => $body:expr) => {
        with_number!($encoding, $number => $body; I16 i16, I32 i32, I64 i64, F64 f64, F32 f32)
    };
    ($encoding:expr, $number:ident => $body:expr; $($variant:ident $type:ty),*) => {
        match $encoding {
            $($crate::store::encoding::Encoding::$variant => {
                type $number = $type;
                $body
            })*
        }
    };
}
pub(super) use with_number;

pub(super) trait Number: Copy {
    const MISSING: Self;
    fn from_value(value: f64) -> Self;
}

macro_rules! integer_number {
    ($($type:ty),*) => {$(
        impl Number for $type {
            const MISSING: Self = Self::MIN;
            fn from_value(value: f64) -> Self {
                if value.is_nan() { Self::MISSING } else { value as Self }
            }
        }
    )*};
}
integer_number!(i16, i32, i64);

impl Number for f64 {
    const MISSING: Self = Self::NAN;
    fn from_value(value: f64) -> Self {
        value
    }
}

impl Number for f32 {
    const MISSING: Self = Self::NAN;
    fn from_value(value: f64) -> Self {
        value as Self
    }
}

impl Encoding {
    pub const ALL: [Self; 5] = [Self::I16, Self::I32, Self::I64, Self::F64, Self::F32];

    pub fn for_source(stream: &StreamInfo) -> Self {
        let spares_lowest = |(low, high)| low > f64::from(i16::MIN) && high <= f64::from(i16::MAX);
        match stream.sample_type {
            SampleType::Integer { bits: 16 }
                if stream.leads.iter().all(|lead| lead.rails.is_some_and(spares_lowest)) =>
            {
                Self::I16
            }
            SampleType::Integer { bits: ..16 } => Self::I16,
            SampleType::Integer { bits: 16..32 } => Self::I32,
            SampleType::Integer { .. } => Self::I64,
            SampleType::Float => Self::F64,
        }
    }

    pub fn bytes(self) -> usize {
        with_number!(self, T => size_of::<T>())
    }

    /// This encoding if it holds every value exactly, or else a wider one that does.
    pub fn widened_for(self, values: &[f64]) -> Self {
        [self, Self::I64].into_iter().find(|encoding| encoding.holds(values)).unwrap_or(Self::F64)
    }

    fn holds(self, values: &[f64]) -> bool {
        let largest = match self {
            Self::I16 => f64::from(i16::MAX),
            Self::I32 => f64::from(i32::MAX),
            Self::I64 => (1u64 << f64::MANTISSA_DIGITS) as f64,
            Self::F64 => return true,
            Self::F32 => return values.iter().all(|&value| value.is_nan() || f64::from(value as f32) == value),
        };
        values.iter().all(|&value| value.is_nan() || (value.abs() <= largest && value as i64 as f64 == value))
    }

    pub fn shuffle(self, values: &[f64], bytes: &mut Vec<u8>) {
        bytes.resize(values.len() * self.bytes(), 0);
        with_number!(self, T => {
            for (index, &value) in values.iter().enumerate() {
                for (plane, byte) in T::from_value(value).to_le_bytes().into_iter().enumerate() {
                    bytes[plane * values.len() + index] = byte;
                }
            }
        });
    }

    /// Gives the values as stored, with NaN for `missing`.
    pub fn unshuffle(self, bytes: &[u8], missing: f64, values: &mut [f64]) {
        with_vectors!(_ => match self {
            Self::I16 => unshuffle(bytes, missing, values, |bytes| i16::from_le_bytes(bytes).into()),
            Self::I32 => unshuffle(bytes, missing, values, |bytes| i32::from_le_bytes(bytes).into()),
            Self::I64 => unshuffle(bytes, missing, values, |bytes| i64::from_le_bytes(bytes) as f64),
            Self::F32 => unshuffle(bytes, missing, values, |bytes| f32::from_le_bytes(bytes).into()),
            Self::F64 => unshuffle(bytes, missing, values, f64::from_le_bytes),
        });
    }
}

#[inline(always)]
fn unshuffle<const BYTES: usize>(bytes: &[u8], missing: f64, values: &mut [f64], number: impl Fn([u8; BYTES]) -> f64) {
    let count = values.len();
    let mut planes = [bytes; BYTES];
    for (index, plane) in planes.iter_mut().enumerate() {
        *plane = &bytes[index * count..][..count];
    }
    for index in 0..count {
        let value = number(std::array::from_fn(|plane| planes[plane][index]));
        values[index] = if value == missing { f64::NAN } else { value };
    }
}
