//! WFDB's signal formats: how samples are packed into bytes. A new one is one entry in `PACKINGS`.

use multiversion::multiversion;

pub(super) struct Packing {
    pub format: u32,
    pub bits: u8,
    /// The smallest run of samples that fills whole bytes, and its size.
    pub group_samples: u64,
    pub group_bytes: u64,
    /// Unpacks every `stride`th sample from `first` on. The bytes are whole groups, enough for `stride` samples
    /// for each one asked for, and one more group.
    pub unpack: fn(bytes: &[u8], first: usize, stride: usize, counts: &mut [i32]),
}

pub(super) static PACKINGS: [Packing; 2] = [
    Packing { format: 16, bits: 16, group_samples: 1, group_bytes: 2, unpack: unpack_16 },
    Packing { format: 212, bits: 12, group_samples: 2, group_bytes: 3, unpack: unpack_212 },
];

impl Packing {
    /// The lowest count stands for an invalid sample.
    pub fn invalid(&self) -> i32 {
        -1 << (self.bits - 1)
    }

    pub fn samples_in(&self, bytes: u64) -> u64 {
        bytes / self.group_bytes * self.group_samples + bytes % self.group_bytes * self.group_samples / self.group_bytes
    }
}

/// Little-endian two's complement.
#[multiversion(targets("x86_64+avx2"))]
fn unpack_16(bytes: &[u8], first: usize, stride: usize, counts: &mut [i32]) {
    let value = |bytes: &[u8]| i32::from(i16::from_le_bytes([bytes[0], bytes[1]]));
    let bytes = &bytes[2 * first..];
    // A constant step lets the compiler use vector code for the usual layouts.
    match stride {
        1 => gather(bytes, 2, counts, value),
        2 => gather(bytes, 4, counts, value),
        _ => gather(bytes, 2 * stride, counts, value),
    }
}

/// Two 12-bit samples in three bytes, of which the middle one holds both high nibbles.
#[multiversion(targets("x86_64+avx2"))]
fn unpack_212(bytes: &[u8], first: usize, stride: usize, counts: &mut [i32]) {
    let even = |group: &[u8]| (i32::from(group[1]) << 28 >> 20) | i32::from(group[0]);
    let odd = |group: &[u8]| (i32::from(group[1] as i8) >> 4 << 8) | i32::from(group[2]);
    match (stride, first % 2) {
        (2, 0) => gather(&bytes[first / 2 * 3..], 3, counts, even),
        (2, _) => gather(&bytes[first / 2 * 3..], 3, counts, odd),
        _ => {
            for (step, count) in counts.iter_mut().enumerate() {
                let index = first + step * stride;
                let group = &bytes[index / 2 * 3..][..3];
                *count = if index.is_multiple_of(2) { even(group) } else { odd(group) };
            }
        }
    }
}

#[inline(always)]
fn gather(bytes: &[u8], step: usize, counts: &mut [i32], value: impl Fn(&[u8]) -> i32) {
    for (count, bytes) in counts.iter_mut().zip(bytes.chunks_exact(step)) {
        *count = value(bytes);
    }
}
