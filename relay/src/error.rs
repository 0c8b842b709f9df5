//! What can go wrong, each with its remedy. None repeats the URL, which may hold a password.

use std::io;
use std::path::PathBuf;

use crate::PASSWORD_VARIABLE;

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error("the broker's URL {0}. Write it as mqtts://HOST, or mqtts://USER@HOST:PORT")]
    Url(&'static str),
    #[error("the broker's URL holds a password. Take it out, and give it in --password-file or {PASSWORD_VARIABLE}")]
    PasswordInUrl,
    #[error(
        "mqtt:// would send the ECG and the password to {0} unencrypted. Use mqtts://, or accept that with --allow-plain"
    )]
    Plain(String),
    #[error("mqtt:// has no certificate to check. Use mqtts://, or leave out --ca-file")]
    CertificateUnused,
    #[error("cannot read the password in {}: {cause}. Check the path and its permissions", path.display())]
    PasswordFile { path: PathBuf, cause: io::Error },
    #[error("no certificate to trust: {0}. Give the PEM file of the broker's authority with --ca-file")]
    Certificates(String),
    #[error(
        "a bed's name is 1 to 64 bytes of letters, digits, spaces, '-', '_' and '.', and starts with a letter or digit"
    )]
    BedName,
    #[error("cannot keep recordings in {}: {cause}. Choose a folder that you may write to", path.display())]
    Folder { path: PathBuf, cause: io::Error },
    #[error("{} is not one of Isoline's HDF5 recordings. Make it one with `isoline convert`", .0.display())]
    NotARecording(PathBuf),
    #[error("its recording is refused: {0}")]
    Refused(&'static str),
    #[error(transparent)]
    Recording(#[from] isoline_recording::Error),
    #[error("cannot start a thread: {0}. Close other programs and try again")]
    Thread(io::Error),
}
