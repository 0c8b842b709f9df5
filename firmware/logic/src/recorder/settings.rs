//! What differs from one recorder to the next. It is written into the image when the UF2 file is made.

use super::plan::FULL_OVERSAMPLING;

const REFERENCE_MV: f64 = 3300.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Model {
    Pico,
    Xiao,
}

impl Model {
    pub fn inputs(self) -> u8 {
        match self {
            Self::Pico => 3,
            Self::Xiao => 4,
        }
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Pico => "Isoline recorder (Pico)",
            Self::Xiao => "Isoline recorder (XIAO RP2040)",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Settings {
    pub model: Model,
    /// How many are sent until the host asks for another number.
    pub(super) leads: u8,
    /// No person is at the inputs, as in the emulator.
    pub(super) simulated: bool,
    /// The front end's, or 0 if it is unknown.
    gain: f64,
}

impl Settings {
    /// A marker, then the model, the leads, `simulated`, a spare byte, and the gain as an `f32`.
    /// `firmware/emulator/image.mjs` fills it in.
    pub const BLANK: [u8; 24] = *b"ISOLINE-SETTINGS\0\0\0\0\0\0\0\0";

    pub fn parse(bytes: [u8; 24]) -> Self {
        let [.., model, leads, simulated, _, a, b, c, d] = bytes;
        let model = if model == 0 { Model::Pico } else { Model::Xiao };
        let leads = if (1..=model.inputs()).contains(&leads) { leads } else { model.inputs() };
        Self { model, leads, simulated: simulated != 0, gain: f32::from_le_bytes([a, b, c, d]).into() }
    }

    pub(super) fn mv_per_count(&self) -> Option<f64> {
        self.gain.is_normal().then(|| REFERENCE_MV / f64::from(4096 * FULL_OVERSAMPLING) / self.gain)
    }
}
