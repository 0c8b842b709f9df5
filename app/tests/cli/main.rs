//! The commands that need no window, through the real binary.

mod analyze;
mod beats;
mod boards;
mod captures;
mod classes;
mod convert;
mod errors;
mod faults;
mod link;
mod manual;
mod ports;
mod quality;
mod report;
mod rhythm;
mod simulator;
mod sketches;
#[path = "../support/mod.rs"]
mod support;
mod text_files;
mod waves;
