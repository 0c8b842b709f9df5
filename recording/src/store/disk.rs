//! The file as the operating system sees it: who owns it, whether it is finished, and room for it to grow.
//!
//! Ownership is an advisory lock on the open file, which ends with the process however that ends. Whoever may
//! replace the file locks its second byte; a recorder locks the first as well. A draft's maker locks its third.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::path::{Path, PathBuf};

use isoline_platform::disk::{FileExt, is_locked_by_another, lock, name_of, unlock};
pub(crate) use isoline_platform::disk::{is_at, reserve, room};

const SIGNATURE: &[u8] = b"\x89HDF\r\n\x1a\n";
const SWMR_WRITE_FLAG: u8 = 4;
const RECORDER_BYTE: Range<u8> = 0..1;
const OWNER_BYTE: Range<u8> = 1..2;
const RECORDER_AND_OWNER_BYTES: Range<u8> = 0..2;
const DRAFT_BYTE: Range<u8> = 2..3;
/// What network and user-space disks rename an open file to when it is deleted.
const DELETED_PREFIXES: [&str; 2] = [".nfs", ".fuse_hidden"];

/// A locked file.
pub(crate) struct Claim(File);

impl Claim {
    /// For a new file that nobody else knows of. Recording goes on where the disk has no locks, since nobody
    /// there can claim the file for recovery either.
    pub fn record(file: File) -> Self {
        let _ = lock(&file, RECORDER_AND_OWNER_BYTES);
        Self(file)
    }

    /// Claims the right to replace `path`. Fails with `WouldBlock` when another has it.
    pub fn replace(path: &Path) -> io::Result<Self> {
        let file = File::options().read(true).write(true).open(path)?;
        match lock(&file, OWNER_BYTE) {
            Err(cause) if cause.kind() == ErrorKind::WouldBlock || is_unfinished(&file) => Err(cause),
            _ if !is_at(&file, path) => Err(ErrorKind::WouldBlock.into()),
            _ => Ok(Self(file)),
        }
    }

    pub fn file(&self) -> &File {
        &self.0
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        // Closing is not enough while a child process that is just starting holds a copy of the descriptor.
        let _ = unlock(&self.0, RECORDER_AND_OWNER_BYTES);
    }
}

/// Claims whatever is at `path` for replacing, if that is allowed. `None` if the name is free.
pub(crate) fn claim_existing(path: &Path, overwrite: bool) -> io::Result<Option<Claim>> {
    match path.metadata() {
        Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(None),
        Err(cause) => Err(cause),
        Ok(found) if !found.is_file() => Err(io::Error::new(ErrorKind::InvalidInput, "it is a folder, device or pipe")),
        Ok(_) if overwrite => Claim::replace(path).map(Some),
        Ok(_) if File::open(path).is_ok_and(|file| is_being_recorded(&file)) => Err(ErrorKind::WouldBlock.into()),
        Ok(_) => Err(ErrorKind::AlreadyExists.into()),
    }
}

pub(super) fn is_being_recorded(file: &File) -> bool {
    is_locked_by_another(file, RECORDER_BYTE)
}

/// Held until the file is closed. Fails with `WouldBlock` when another has it.
pub(super) fn lock_draft(file: &File) -> io::Result<()> {
    lock(file, DRAFT_BYTE)
}

/// The present name of a file that was moved while open. `None` if it has been deleted.
pub(super) fn moved_to(file: &File) -> Option<PathBuf> {
    let path = name_of(file)?;
    let name = path.file_name()?.to_string_lossy();
    let is_deleted = DELETED_PREFIXES.iter().any(|prefix| name.starts_with(prefix));
    (!is_deleted && is_at(file, &path)).then_some(path)
}

/// The signature lies at the start, or after a user block such as MATLAB's.
pub(super) fn is_hdf5(file: &File) -> bool {
    let mut bytes = [0; SIGNATURE.len()];
    let mut offsets = std::iter::once(0).chain((9..24).map(|power| 1 << power));
    offsets.any(|offset| file.read_exact_at(&mut bytes, offset).is_ok() && bytes == SIGNATURE)
}

/// Whether the superblock still has the flag that an SWMR writer clears as its last act.
pub(super) fn is_unfinished(file: &File) -> bool {
    let mut superblock = [0; 12];
    let read = file.read_exact_at(&mut superblock, 0);
    let [.., version, _, _, flags] = superblock;
    read.is_ok() && superblock.starts_with(SIGNATURE) && version >= 3 && flags & SWMR_WRITE_FLAG != 0
}

/// Gives back what was reserved and not used.
pub(super) fn release_reserve(file: &File) -> io::Result<()> {
    file.set_len(file.metadata()?.len())
}

/// Makes a new name last through a power cut, on the disks that can.
pub(crate) fn sync_name(path: &Path) {
    let _ = File::open(folder_of(path)).and_then(|folder| folder.sync_all());
}

pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
