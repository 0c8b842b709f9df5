//! The heart vector (x left, y down, z back), and the direction from which each lead sees it.

use crate::limb::Limb;

pub const LEAD_NAMES: [&str; 12] = ["I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6"];
/// The leads that are numbered on from the standard twelve.
pub const EXTRA_LEAD_NAMES: [&str; 4] = ["-aVR", "MCL1", "MCL5", "MCL6"];

pub(super) type Vector = [f64; 3];

const LEAD_I: Vector = [1.0, 0.0, 0.0];
const LEAD_II: Vector = [0.5, 0.866_025_403_784_438_6, 0.0];
/// Dower's lead vectors for V1 to V6.
const CHEST_LEADS: [Vector; 6] = [
    [-0.515, 0.157, -0.917],
    [0.044, 0.164, -1.387],
    [0.882, 0.098, -1.277],
    [1.213, 0.127, -0.601],
    [1.125, 0.127, -0.086],
    [0.831, 0.076, 0.230],
];

pub(super) fn lead_vector(lead: usize) -> Vector {
    let limb = |limb: Limb| {
        let [i, ii] = limb.mix().map(f64::from);
        add(LEAD_I.map(|part| i * part), ii, LEAD_II)
    };
    // A modified chest lead is taken against the left arm, whose potential is two thirds of aVL.
    let modified = |chest: usize| add(CHEST_LEADS[chest - 1], -2.0 / 3.0, limb(Limb::AVL));
    match lead {
        0..6 => limb(Limb::ALL[lead]),
        6..12 => CHEST_LEADS[lead - 6],
        12 => limb(Limb::MinusAVR),
        _ => modified([1, 5, 6][lead - 13]),
    }
}

pub(super) fn add(sum: Vector, weight: f64, part: Vector) -> Vector {
    std::array::from_fn(|axis| sum[axis] + weight * part[axis])
}

pub(super) fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// The vector with these parts along lead II, across it towards aVL, and backwards.
pub(super) fn heart_vector(along: f64, across: f64, back: f64) -> Vector {
    [along * LEAD_II[0] + across * LEAD_II[1], along * LEAD_II[1] - across * LEAD_II[0], back]
}
