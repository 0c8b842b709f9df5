//! The six limb leads. Each is a fixed mix of leads I and II, so any two give the other four.

use isoline_signal::Lead;

#[allow(clippy::upper_case_acronyms)]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Limb {
    I,
    II,
    III,
    AVR,
    AVL,
    AVF,
    /// aVR upside down, as in the Cabrera order.
    MinusAVR,
}

impl Limb {
    /// The standard six.
    pub const ALL: [Self; 6] = [Self::I, Self::II, Self::III, Self::AVR, Self::AVL, Self::AVF];

    pub fn name(self) -> &'static str {
        match self {
            Self::I => "I",
            Self::II => "II",
            Self::III => "III",
            Self::AVR => "aVR",
            Self::AVL => "aVL",
            Self::AVF => "aVF",
            Self::MinusAVR => "-aVR",
        }
    }

    /// Understands any case, and spellings such as "MLII", "Lead II", "ECG II", "DII" and "-aVR".
    pub fn from_name(name: &str) -> Option<Self> {
        let name = name.trim().replace('−', "-").to_ascii_uppercase();
        let mut bare = name.as_str();
        for prefix in ["ECG", "EKG", "LEAD", "ML", "D"] {
            if let Some(rest) = bare.strip_prefix(prefix) {
                bare = rest.trim_start_matches('-').trim_start_matches([' ', '_']);
            }
        }
        Self::ALL.into_iter().chain([Self::MinusAVR]).find(|limb| limb.name().eq_ignore_ascii_case(bare))
    }

    /// This lead as a mix of I and II.
    pub(crate) fn mix(self) -> [f32; 2] {
        match self {
            Self::I => [1.0, 0.0],
            Self::II => [0.0, 1.0],
            Self::III => [-1.0, 1.0],
            Self::AVR => [-0.5, -0.5],
            Self::AVL => [1.0, -0.5],
            Self::AVF => [-0.5, 1.0],
            Self::MinusAVR => [0.5, 0.5],
        }
    }
}

/// The factors that make `target` from two other leads, or `None` if those two lie on one axis.
pub fn weights(target: Limb, from: [Limb; 2]) -> Option<[f32; 2]> {
    let cross = |a: Limb, b: Limb| a.mix()[0] * b.mix()[1] - a.mix()[1] * b.mix()[0];
    let area = cross(from[0], from[1]);
    (area != 0.0).then(|| [cross(target, from[1]) / area, cross(from[0], target) / area])
}

/// How a limb lead is made from two of the stream's.
#[derive(Clone, Copy, PartialEq)]
pub struct Mix {
    pub from: [usize; 2],
    pub weights: [f32; 2],
}

/// The limb leads that `leads` lack, from the first two of them that span the frontal plane in the same unit.
pub fn derivable(leads: &[Lead]) -> Vec<(Limb, Mix)> {
    let limbs: Vec<_> =
        leads.iter().enumerate().filter_map(|(index, lead)| Some((index, Limb::from_name(&lead.name)?))).collect();
    let is_calibrated = |lead: usize| leads[lead].mv_per_count.is_some();
    let mut pairs =
        limbs.iter().enumerate().flat_map(|(at, one)| limbs[at + 1..].iter().map(move |other| (one, other)));
    let Some((one, other)) = pairs.find(|(one, other)| {
        is_calibrated(one.0) == is_calibrated(other.0) && weights(Limb::I, [one.1, other.1]).is_some()
    }) else {
        return Vec::new();
    };
    let lacking = Limb::ALL.into_iter().filter(|limb| limbs.iter().all(|(_, present)| present != limb));
    lacking
        .filter_map(|limb| Some((limb, Mix { from: [one.0, other.0], weights: weights(limb, [one.1, other.1])? })))
        .collect()
}
