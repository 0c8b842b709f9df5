//! All that differs between operating systems. No other crate names one.
//!
//! `unix` and `windows` have the same modules with the same items. The first documents them; the second says only
//! where it falls short. Only Linux has been run.

#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

#[cfg(unix)]
pub use unix::{bell, disk, line, process};
#[cfg(windows)]
pub use windows::{bell, disk, line, process};

/// The other end of a line has gone.
pub struct HungUp;
