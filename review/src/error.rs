//! What can go wrong with a file's analysis, review or export, each with its remedy.

use std::io;
use std::path::PathBuf;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Recording(#[from] isoline_recording::Error),
    #[error(transparent)]
    RateTooLow(#[from] isoline_analysis::RateTooLow),
    /// The options contradict each other or the file.
    #[error("{0}")]
    Options(String),
    #[error("{} is the input, which is never overwritten. Choose another name", .0.display())]
    OutputIsInput(PathBuf),
    #[error("cannot start a thread: {0}. Close other programs and try again")]
    Thread(io::Error),
    #[error("the {0} stopped on an internal error. Please report this as a bug")]
    Panicked(&'static str),
}
