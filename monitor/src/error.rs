//! What can go wrong, each with its remedy.

use std::io;
use std::path::PathBuf;

use isoline_analysis::RateTooLow;

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error(transparent)]
    Acquisition(#[from] isoline_acquisition::Error),
    #[error(transparent)]
    Recording(#[from] isoline_recording::Error),
    #[error(
        "{0}: no such port or file. Check the name and the cable: `isoline ports` lists the ports, and `sim` is the \
         simulator"
    )]
    NoSuchSource(String),
    #[error("cannot read {}: {cause}. Check the path and its permissions", path.display())]
    Unreadable { path: PathBuf, cause: io::Error },
    #[error("{0}. If it holds bytes captured from a port, name their protocol with --protocol")]
    NotARecording(isoline_recording::Error),
    #[error("{0} is not a recording or the simulator, so it cannot be played")]
    NotPlayable(String),
    #[error("{0} gave no samples, so there is nothing to record. Check the source and its options")]
    NoSamples(String),
    /// Options that contradict each other or the source.
    #[error("{0}")]
    Options(String),
    #[error("{} exists already. Choose another name, or replace it with --force", .0.display())]
    OutputExists(PathBuf),
    #[error("{} is the input, which is never overwritten. Choose another name", .0.display())]
    OutputIsInput(PathBuf),
    #[error("{} is not a regular file. Give the name of the file to write", .0.display())]
    OutputNotAFile(PathBuf),
    #[error("{} is named as another format, but recordings are HDF5. End the name in .h5", .0.display())]
    OutputFormat(PathBuf),
    #[error("{} is still being written. Choose another name", .0.display())]
    OutputInUse(PathBuf),
    #[error("cannot write {}: {cause}. Choose a folder that exists and that you may write to", path.display())]
    Unwritable { path: PathBuf, cause: io::Error },
    #[error("{}", RateTooLow { rate_hz: *rate_hz, min_hz: *min_hz })]
    RateTooLow { rate_hz: f64, min_hz: f64 },
    #[error("cannot start a thread: {0}. Close other programs and try again")]
    Thread(io::Error),
    #[error("the {0} stopped on an internal error. Please report this as a bug")]
    Panicked(&'static str),
}

impl From<isoline_review::Error> for Error {
    fn from(error: isoline_review::Error) -> Self {
        use isoline_review::Error as Theirs;
        match error {
            Theirs::Recording(error) => Self::Recording(error),
            Theirs::RateTooLow(RateTooLow { rate_hz, min_hz }) => Self::RateTooLow { rate_hz, min_hz },
            Theirs::Options(problem) => Self::Options(problem),
            Theirs::OutputIsInput(path) => Self::OutputIsInput(path),
            Theirs::Thread(cause) => Self::Thread(cause),
            Theirs::Panicked(part) => Self::Panicked(part),
        }
    }
}
