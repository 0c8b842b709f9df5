//! The file that a recording or a result goes to, and the checks that it passes before any time is spent.

use std::fs;
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

use isoline_platform::disk::is_same_file;
use isoline_recording::is_under_wfdb_header;

use crate::{Error, Source};

/// Extensions that promise something other than HDF5.
const OTHER_FORMATS: [&str; 14] =
    ["atr", "bdf", "csv", "dat", "edf", "hea", "json", "mat", "npy", "pdf", "png", "tsv", "txt", "wav"];

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RecordTo {
    pub path: PathBuf,
    pub overwrite: bool,
}

impl RecordTo {
    /// Finds out whether something made from the recording at `input` can go here.
    pub fn check_beside(&self, input: &Path) -> Result<(), Error> {
        let path = &self.path;
        match fs::metadata(path) {
            Ok(metadata) if !metadata.is_file() => Err(Error::OutputNotAFile(path.clone())),
            Ok(_) if is_same_file(input, path) || is_part_of_record(&Source::Recording(input.into()), path) => {
                Err(Error::OutputIsInput(path.clone()))
            }
            Ok(_) if !self.overwrite => Err(Error::OutputExists(path.clone())),
            _ if names_a_folder(path) => Err(Error::OutputNotAFile(path.clone())),
            _ => tempfile::tempfile_in(folder_of(path))
                .map(drop)
                .map_err(|cause| Error::Unwritable { path: path.clone(), cause }),
        }
    }

    /// The file gets its name only once `write` has filled it.
    pub fn save(&self, write: impl FnOnce(&mut BufWriter<fs::File>) -> io::Result<()>) -> Result<(), Error> {
        let save = || {
            let draft = tempfile::Builder::new()
                .prefix(".isoline-")
                .make_in(folder_of(&self.path), |draft| fs::File::create_new(draft))?;
            let (file, draft) = draft.into_parts();
            let mut out = BufWriter::new(file);
            write(&mut out)?;
            out.flush()?;
            Ok(if self.overwrite { draft.persist(&self.path) } else { draft.persist_noclobber(&self.path) }?)
        };
        save().map_err(|cause| Error::Unwritable { path: self.path.clone(), cause })
    }

    /// Finds out whether a recording of `source` can go here, and leaves the disk as it was.
    pub fn check(&self, source: &Source) -> Result<(), Error> {
        let path = &self.path;
        let unwritable = |cause| Error::Unwritable { path: path.clone(), cause };
        if source.path().is_some_and(|input| is_same_file(input, path)) {
            return Err(Error::OutputIsInput(path.clone()));
        }
        match fs::metadata(path) {
            Ok(metadata) if !metadata.is_file() => return Err(Error::OutputNotAFile(path.clone())),
            Ok(_) if is_part_of_record(source, path) => return Err(Error::OutputIsInput(path.clone())),
            Ok(_) if !self.overwrite => return Err(Error::OutputExists(path.clone())),
            Ok(_) => drop(fs::OpenOptions::new().write(true).open(path).map_err(unwritable)?),
            Err(cause) if cause.kind() == ErrorKind::NotFound => {}
            Err(cause) => return Err(unwritable(cause)),
        }
        if names_a_folder(path) {
            return Err(Error::OutputNotAFile(path.clone()));
        }
        if OTHER_FORMATS.iter().any(|other| has_extension(path, other)) {
            return Err(Error::OutputFormat(path.clone()));
        }
        tempfile::tempfile_in(folder_of(path)).map(drop).map_err(unwritable)
    }
}

fn names_a_folder(path: &Path) -> bool {
    path.file_name().is_none() || path.to_string_lossy().ends_with(std::path::is_separator)
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|found| found.eq_ignore_ascii_case(extension))
}

fn is_part_of_record(source: &Source, path: &Path) -> bool {
    matches!(source, Source::Recording(input) if is_under_wfdb_header(&input.with_extension("hea"), path))
}
