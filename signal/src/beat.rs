//! A heartbeat and its class.

/// The AAMI beat classes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum BeatClass {
    Normal,
    Supraventricular,
    Ventricular,
    Fusion,
    /// Paced, unreadable or not classified.
    #[default]
    Unknown,
}

impl BeatClass {
    /// Its name for people. Only the analysis knows which beats of class Q are paced.
    pub fn title(self) -> &'static str {
        match self {
            Self::Normal => "Normal",
            Self::Supraventricular => "Supraventricular",
            Self::Ventricular => "Ventricular",
            Self::Fusion => "Fusion",
            Self::Unknown => "Unclassified",
        }
    }

    pub const ALL: [Self; 5] = [Self::Normal, Self::Supraventricular, Self::Ventricular, Self::Fusion, Self::Unknown];

    pub fn letter(self) -> char {
        match self {
            Self::Normal => 'N',
            Self::Supraventricular => 'S',
            Self::Ventricular => 'V',
            Self::Fusion => 'F',
            Self::Unknown => 'Q',
        }
    }

    pub fn from_letter(letter: char) -> Option<Self> {
        Self::ALL.into_iter().find(|class| class.letter() == letter)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Beat {
    /// The R peak as a sample index, interpolated between samples.
    pub position: f64,
    pub class: BeatClass,
    /// No interval ends at this beat: it is the first, or the time since the last one cannot be trusted.
    pub after_gap: bool,
}

impl Beat {
    /// The sample nearest to the R peak.
    #[inline]
    pub fn sample(&self) -> u64 {
        // On x86-64's baseline, `round` is a call into the C library.
        (self.position + 0.5) as u64
    }
}
