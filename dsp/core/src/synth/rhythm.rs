//! The rhythms and test signals, by name.

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Rhythm {
    #[default]
    Sinus,
    Pac,
    Pvc,
    Bigeminy,
    Af,
    Flutter,
    AvBlock1,
    AvBlock2,
    AvBlock3,
    Paced,
    Vt,
    Vf,
    Pause,
    Asystole,
    Exercise,
    Square,
    Sine,
    Sweep,
    Triangle,
    Impulse,
    TallT,
}

impl Rhythm {
    pub const ALL: [Self; 21] = {
        use Rhythm::*;
        [
            Sinus, Pac, Pvc, Bigeminy, Af, Flutter, AvBlock1, AvBlock2, AvBlock3, Paced, Vt, Vf, Pause, Asystole,
            Exercise, Square, Sine, Sweep, Triangle, Impulse, TallT,
        ]
    };

    /// Its name and other names for it, then its title.
    fn words(self) -> (&'static [&'static str], &'static str) {
        match self {
            Self::Sinus => (&["sinus", "normal", "nsr"], "Sinus rhythm"),
            Self::Pac => (&["pac", "apb", "apc", "sveb"], "Premature atrial beats"),
            Self::Pvc => (&["pvc", "vpb", "veb"], "Premature ventricular beats"),
            Self::Bigeminy => (&["bigeminy"], "Ventricular bigeminy"),
            Self::Af => (&["af", "afib"], "Atrial fibrillation"),
            Self::Flutter => (&["flutter", "afl", "aflutter"], "Atrial flutter"),
            Self::AvBlock1 => (&["avblock1", "av1", "avb1", "block1"], "First-degree AV block"),
            Self::AvBlock2 => (&["avblock2", "av2", "avb2", "block2", "wenckebach"], "Second-degree AV block"),
            Self::AvBlock3 => (&["avblock3", "av3", "avb3", "block3", "chb"], "Third-degree AV block"),
            Self::Paced => (&["paced", "pacemaker"], "Paced"),
            Self::Vt => (&["vt", "vtach"], "Ventricular tachycardia"),
            Self::Vf => (&["vf", "vfib"], "Ventricular fibrillation"),
            Self::Pause => (&["pause", "arrest"], "Sinus pauses"),
            Self::Asystole => (&["asystole"], "Asystole"),
            Self::Exercise => (&["exercise", "ramp"], "Exercise ramp"),
            Self::Square => (&["square", "calibration"], "Square wave"),
            Self::Sine => (&["sine"], "Sine wave"),
            Self::Sweep => (&["sweep", "chirp"], "Sine sweep"),
            Self::Triangle => (&["triangle"], "Triangle wave"),
            Self::Impulse => (&["impulse"], "3 mV impulse"),
            Self::TallT => (&["tall-t"], "Tall T waves"),
        }
    }

    pub fn name(self) -> &'static str {
        self.words().0[0]
    }

    pub fn title(self) -> &'static str {
        self.words().1
    }

    /// Takes any case, and overlooks hyphens and underscores.
    pub fn from_name(name: &str) -> Result<Self, String> {
        let bare = |name: &str| name.to_lowercase().replace(['-', '_'], "");
        let found = Self::ALL.into_iter().find(|rhythm| rhythm.words().0.iter().any(|known| bare(known) == bare(name)));
        found.ok_or_else(|| format!("{name} is no rhythm. Choose among {}", Self::ALL.map(Self::name).join(", ")))
    }

    pub fn is_test_signal(self) -> bool {
        matches!(self, Self::Square | Self::Sine | Self::Sweep | Self::Triangle | Self::Impulse | Self::TallT)
    }

    /// The rate of the ventricles, unless another is asked for.
    pub fn usual_bpm(self) -> f64 {
        match self {
            Self::Af => 90.0,
            Self::Flutter => 75.0,
            Self::AvBlock2 => 60.0,
            Self::AvBlock3 => 38.0,
            Self::Vt => 170.0,
            Self::TallT => 80.0,
            _ => 72.0,
        }
    }
}
