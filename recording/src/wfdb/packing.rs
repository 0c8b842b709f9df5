//! WFDB's signal formats: how samples are packed into bytes. A new one is one entry in `PACKINGS`.

use isoline_signal::with_vectors;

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

/// The format that stores each sample's difference from the one before.
pub(super) const DIFFERENCES: u32 = 8;

pub(super) static PACKINGS: [Packing; 10] = [
    // The differences have 8 bits, but their sums have no bound.
    Packing { format: DIFFERENCES, bits: 32, group_samples: 1, group_bytes: 1, unpack: unpack_8 },
    Packing { format: 16, bits: 16, group_samples: 1, group_bytes: 2, unpack: unpack_16 },
    Packing { format: 24, bits: 24, group_samples: 1, group_bytes: 3, unpack: unpack_24 },
    Packing { format: 32, bits: 32, group_samples: 1, group_bytes: 4, unpack: unpack_32 },
    Packing { format: 61, bits: 16, group_samples: 1, group_bytes: 2, unpack: unpack_61 },
    Packing { format: 80, bits: 8, group_samples: 1, group_bytes: 1, unpack: unpack_80 },
    Packing { format: 160, bits: 16, group_samples: 1, group_bytes: 2, unpack: unpack_160 },
    Packing { format: 212, bits: 12, group_samples: 2, group_bytes: 3, unpack: unpack_212 },
    Packing { format: 310, bits: 10, group_samples: 3, group_bytes: 4, unpack: unpack_310 },
    Packing { format: 311, bits: 10, group_samples: 3, group_bytes: 4, unpack: unpack_311 },
];

impl Packing {
    pub fn samples_in(&self, bytes: u64) -> u64 {
        // Format 310 fills whole 16-bit words.
        let bytes = if self.format == 310 { bytes & !1 } else { bytes };
        bytes / self.group_bytes * self.group_samples + bytes % self.group_bytes * self.group_samples / self.group_bytes
    }
}

fn unpack_8(bytes: &[u8], first: usize, stride: usize, counts: &mut [i32]) {
    gather(&bytes[first..], stride, counts, |bytes| (bytes[0] as i8).into());
}

fn unpack_24(bytes: &[u8], first: usize, stride: usize, counts: &mut [i32]) {
    gather(&bytes[3 * first..], 3 * stride, counts, |bytes| i32::from_le_bytes([0, bytes[0], bytes[1], bytes[2]]) >> 8);
}

fn unpack_32(bytes: &[u8], first: usize, stride: usize, counts: &mut [i32]) {
    gather(&bytes[4 * first..], 4 * stride, counts, |bytes| {
        i32::from_le_bytes([bytes[0], bytes[1], bytes[2], bytes[3]])
    });
}

/// Big-endian two's complement.
fn unpack_61(bytes: &[u8], first: usize, stride: usize, counts: &mut [i32]) {
    gather(&bytes[2 * first..], 2 * stride, counts, |bytes| i16::from_be_bytes([bytes[0], bytes[1]]).into());
}

/// Offset binary.
fn unpack_80(bytes: &[u8], first: usize, stride: usize, counts: &mut [i32]) {
    gather(&bytes[first..], stride, counts, |bytes| i32::from(bytes[0]) - 0x80);
}

/// Little-endian offset binary.
fn unpack_160(bytes: &[u8], first: usize, stride: usize, counts: &mut [i32]) {
    gather(&bytes[2 * first..], 2 * stride, counts, |bytes| {
        i32::from(u16::from_le_bytes([bytes[0], bytes[1]])) - 0x8000
    });
}

/// Two 16-bit words hold a sample each from bit 1 on, and half of the third sample in their top five bits.
fn unpack_310(bytes: &[u8], first: usize, stride: usize, counts: &mut [i32]) {
    unpack_triples(bytes, first, stride, counts, |word| [word >> 1, word >> 17, (word >> 11 & 31) | (word >> 27 << 5)]);
}

/// Three samples side by side in a 32-bit word.
fn unpack_311(bytes: &[u8], first: usize, stride: usize, counts: &mut [i32]) {
    unpack_triples(bytes, first, stride, counts, |word| [word, word >> 10, word >> 20]);
}

/// `split` moves each of a word's three 10-bit samples to the low bits.
fn unpack_triples(bytes: &[u8], first: usize, stride: usize, counts: &mut [i32], split: impl Fn(u32) -> [u32; 3]) {
    let words = bytes.as_chunks().0;
    for (count, index) in counts.iter_mut().zip((first..).step_by(stride)) {
        *count = (split(u32::from_le_bytes(words[index / 3]))[index % 3] << 22) as i32 >> 22;
    }
}

/// Little-endian two's complement.
fn unpack_16(bytes: &[u8], first: usize, stride: usize, counts: &mut [i32]) {
    with_vectors!(_ => {
        let value = |bytes: &[u8]| i32::from(i16::from_le_bytes([bytes[0], bytes[1]]));
        let bytes = &bytes[2 * first..];
        // A constant step lets the compiler use vector code for the usual layouts.
        match stride {
            1 => gather(bytes, 2, counts, value),
            2 => gather(bytes, 4, counts, value),
            _ => gather(bytes, 2 * stride, counts, value),
        }
    });
}

/// Two 12-bit samples in three bytes, of which the middle one holds both high nibbles.
fn unpack_212(bytes: &[u8], first: usize, stride: usize, counts: &mut [i32]) {
    with_vectors!(_ => {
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
    });
}

#[inline(always)]
fn gather(bytes: &[u8], step: usize, counts: &mut [i32], value: impl Fn(&[u8]) -> i32) {
    for (count, bytes) in counts.iter_mut().zip(bytes.chunks_exact(step)) {
        *count = value(bytes);
    }
}
