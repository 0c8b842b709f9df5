//! Draws on a real adapter, normally Mesa's software one, and measures the pixels.

mod absurd;
mod canvas;
mod grid;
mod pictures;
mod shapes;
mod traces;
mod updates;
