//! The file that a recording or a result goes to, and the checks that it passes before any time is spent.

use std::fs;
use std::io::{self, BufWriter, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};

use isoline_platform::disk::is_same_file;
use isoline_recording::Recording;

use crate::{Error, Source};

const MAX_HEADER_BYTES: u64 = 1 << 20;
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
    matches!(source, Source::Recording(input) if is_under_header(&input.with_extension("hea"), path, true))
}

/// Whether `path` is one of the files that `recording` is read from.
pub(crate) fn is_file_of(recording: &Recording, path: &Path) -> bool {
    let input = recording.path();
    let headers =
        ["hea", "HEA"].into_iter().flat_map(|end| [input.with_extension(end), input.with_added_extension(end)]);
    let mut headers = headers.chain([input.into()]).filter(|_| recording.format().starts_with("WFDB"));
    is_same_file(input, path) || headers.any(|header| is_under_header(&header, path, true))
}

/// A WFDB record is several files: the header, its annotations, and the signal files or segments that it names at the
/// start of a line.
fn is_under_header(header: &Path, path: &Path, with_segments: bool) -> bool {
    let mut bytes = Vec::new();
    if !header.is_file()
        || fs::File::open(header).and_then(|file| file.take(MAX_HEADER_BYTES).read_to_end(&mut bytes)).is_err()
    {
        return false;
    }
    let text = String::from_utf8_lossy(&bytes);
    let mut named =
        text.lines().filter_map(|line| line.split_whitespace().next()).map(|name| folder_of(header).join(name));
    let is_segment = |name: &Path| with_segments && is_under_header(&name.with_added_extension("hea"), path, false);
    is_same_file(header, path)
        || is_same_file(&header.with_extension("atr"), path)
        || named.any(|name| is_same_file(&name, path) || is_segment(&name))
}
