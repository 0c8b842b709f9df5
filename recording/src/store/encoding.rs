//! The number types of `/samples`, and HDF5's shuffle filter: all first bytes, then all second bytes, and so on.
//!
//! An integer type's lowest value means "missing", and is never used for a count.

use isoline_signal::{SampleType, StreamInfo};
use multiversion::multiversion;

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

    /// Gives the values as stored, with the missing value as the number that it is.
    pub fn unshuffle(self, bytes: &[u8], values: &mut [f64]) {
        unshuffle(self, bytes, values);
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn unshuffle(encoding: Encoding, bytes: &[u8], values: &mut [f64]) {
    let count = values.len();
    let plane = |index: usize| &bytes[index * count..][..count];
    match encoding {
        Encoding::I16 => {
            for ((value, &low), &high) in values.iter_mut().zip(plane(0)).zip(plane(1)) {
                *value = i16::from_le_bytes([low, high]).into();
            }
        }
        Encoding::I32 => {
            let planes = plane(0).iter().zip(plane(1)).zip(plane(2).iter().zip(plane(3)));
            for (value, ((&a, &b), (&c, &d))) in values.iter_mut().zip(planes) {
                *value = i32::from_le_bytes([a, b, c, d]).into();
            }
        }
        Encoding::F32 => {
            let planes = plane(0).iter().zip(plane(1)).zip(plane(2).iter().zip(plane(3)));
            for (value, ((&a, &b), (&c, &d))) in values.iter_mut().zip(planes) {
                *value = f32::from_le_bytes([a, b, c, d]).into();
            }
        }
        Encoding::I64 | Encoding::F64 => {
            let planes: [&[u8]; 8] = std::array::from_fn(plane);
            for (index, value) in values.iter_mut().enumerate() {
                let bytes = planes.map(|plane| plane[index]);
                *value = if encoding == Encoding::F64 {
                    f64::from_le_bytes(bytes)
                } else {
                    i64::from_le_bytes(bytes) as f64
                };
            }
        }
    }
}
