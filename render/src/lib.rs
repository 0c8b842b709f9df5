//! The oscilloscope's GPU passes and text.
//!
//! The window fills a [`Scene`] each frame and a [`Renderer`] draws it. Coordinates are physical pixels from the top
//! left. Shapes are reduced on the CPU to a few tight quads and a table of edges, because triangles and shaded
//! pixels are what a software adapter pays for.

mod backdrop;
mod buffers;
mod damage;
mod geometry;
mod gpu;
mod grid;
mod mesh;
mod offscreen;
mod persistence;
mod picture;
mod pipelines;
mod polyline;
mod renderer;
mod scene;
mod spectrogram;
mod stroke;
mod text;
mod trace;

pub use damage::Patch;
pub use geometry::{Color, Rect};
pub use gpu::{Error, Gpu};
pub use offscreen::Offscreen;
pub use persistence::HitMap;
pub use renderer::Renderer;
pub use scene::Scene;
pub use spectrogram::{Waterfall, spectrogram_color};
pub use text::{Align, FONT_BOLD, FONT_REGULAR, TextStyle};
pub use trace::Trace;
