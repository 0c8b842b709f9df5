//! The two looks of the review: dark, and red-gridded paper.

use isoline_analysis::State;
use isoline_render::Color;
use isoline_signal::BeatClass;

use crate::window::{strip, theme};

pub struct Palette {
    pub ground: Color,
    pub grid: [Color; 2],
    pub text: Color,
    pub faint: Color,
    /// Of calipers and selections.
    pub accent: Color,
    /// `None` gives each lead its own.
    trace: Option<Color>,
    /// In the order of [`BeatClass::ALL`].
    classes: [Color; 5],
}

pub const DARK: Palette = Palette {
    ground: theme::BACKGROUND,
    grid: [theme::GRID_MINOR, theme::GRID_MAJOR],
    text: theme::TEXT,
    faint: theme::MUTED,
    accent: Color::rgb(0x8fd0ff),
    trace: None,
    classes: [theme::MUTED, theme::AMBER, theme::RED, theme::RHYTHM, theme::BLUE],
};

pub const PAPER: Palette = Palette {
    ground: Color::rgb(0xfffaf6),
    grid: [Color::rgb(0xfbe6e1), Color::rgb(0xf0b5ad)],
    text: Color::rgb(0x1b1f24),
    faint: Color::rgb(0x5c6570),
    accent: Color::rgb(0x0b5cad),
    trace: Some(Color::rgb(0x14171b)),
    classes: [
        Color::rgb(0x5c6570),
        Color::rgb(0xa86400),
        Color::rgb(0xc81e1e),
        Color::rgb(0x9c2f80),
        Color::rgb(0x0b5cad),
    ],
};

impl Palette {
    pub fn trace(&self, lane: usize) -> Color {
        self.trace.unwrap_or(theme::lead_color(lane))
    }

    /// The colour of a span of the timeline, in this look's own shades of amber and red.
    pub fn state(&self, state: State) -> Option<Color> {
        strip::state_color(state).map(|color| match color {
            theme::AMBER => self.class(BeatClass::Supraventricular),
            theme::RED => self.class(BeatClass::Ventricular),
            _ => color,
        })
    }

    pub fn class(&self, class: BeatClass) -> Color {
        self.classes[BeatClass::ALL.iter().position(|known| *known == class).unwrap_or(0)]
    }
}
