//! The file as the operating system sees it: who owns it, whether it is finished, and room for it to grow.
//!
//! Ownership is an advisory lock on the open file, which ends with the process however that ends. Whoever may
//! replace the file locks its second byte; a recorder locks the first as well. A draft's maker locks its third.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::os::fd::AsRawFd;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};

const SIGNATURE: &[u8] = b"\x89HDF\r\n\x1a\n";
const SWMR_WRITE_FLAG: u8 = 4;
const RECORDER_BYTE: libc::off_t = 0;
const OWNER_BYTE: libc::off_t = 1;
const DRAFT_BYTE: libc::off_t = 2;
/// What network and user-space disks rename an open file to when it is deleted.
const DELETED_PREFIXES: [&str; 2] = [".nfs", ".fuse_hidden"];

/// A locked file.
pub(crate) struct Claim(File);

impl Claim {
    /// For a new file that nobody else knows of. Recording goes on where the disk has no locks, since nobody
    /// there can claim the file for recovery either.
    pub fn record(file: File) -> Self {
        let _ = lock(&file, libc::F_OFD_SETLK, libc::F_WRLCK as _, RECORDER_BYTE, 2);
        Self(file)
    }

    /// Claims the right to replace `path`. Fails with `WouldBlock` when another has it.
    pub fn replace(path: &Path) -> io::Result<Self> {
        let file = File::options().read(true).write(true).open(path)?;
        let locked = lock(&file, libc::F_OFD_SETLK, libc::F_WRLCK as _, OWNER_BYTE, 1);
        match locked {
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
        let _ = lock(&self.0, libc::F_OFD_SETLK, libc::F_UNLCK as _, RECORDER_BYTE, 2);
    }
}

pub(super) fn is_being_recorded(file: &File) -> bool {
    let holder = lock(file, libc::F_OFD_GETLK, libc::F_RDLCK as _, RECORDER_BYTE, 1);
    holder.is_ok_and(|holder| holder.l_type == libc::F_WRLCK as libc::c_short)
}

/// Held until the file is closed. Fails with `WouldBlock` when another has it.
pub(super) fn lock_draft(file: &File) -> io::Result<()> {
    lock(file, libc::F_OFD_SETLK, libc::F_WRLCK as _, DRAFT_BYTE, 1).map(drop)
}

fn lock(file: &File, command: i32, kind: i16, start: libc::off_t, len: libc::off_t) -> io::Result<libc::flock> {
    // SAFETY: `flock` is plain data, for which zero is valid.
    let mut lock: libc::flock = unsafe { std::mem::zeroed() };
    (lock.l_type, lock.l_start, lock.l_len) = (kind, start, len);
    // SAFETY: the descriptor is open, and these commands take a pointer to a `flock`.
    match unsafe { libc::fcntl(file.as_raw_fd(), command, &mut lock) } {
        -1 => Err(io::Error::last_os_error()),
        _ => Ok(lock),
    }
}

/// Whether `path` still names this file.
pub(super) fn is_at(file: &File, path: &Path) -> bool {
    matches!((file.metadata(), path.metadata()), (Ok(a), Ok(b)) if (a.dev(), a.ino()) == (b.dev(), b.ino()))
}

/// The present name of a file that was moved while open. `None` if it has been deleted.
pub(super) fn moved_to(file: &File) -> Option<PathBuf> {
    let path = std::fs::read_link(format!("/proc/self/fd/{}", file.as_raw_fd())).ok()?;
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

/// Makes sure that the file can grow by `bytes`, so that a full disk shows here and not half way through a write.
pub(crate) fn reserve(file: &File, bytes: u64) -> io::Result<()> {
    let len = file.metadata()?.len();
    if len + bytes > size_limit() {
        return Err(io::Error::from_raw_os_error(libc::EFBIG));
    }
    #[cfg(target_os = "linux")]
    // SAFETY: the descriptor is open, and the call touches no memory.
    if unsafe { libc::fallocate(file.as_raw_fd(), libc::FALLOC_FL_KEEP_SIZE, len as _, bytes as _) } == -1 {
        let cause = io::Error::last_os_error();
        // Any other error means that this disk cannot reserve space.
        if matches!(cause.kind(), ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge) {
            return Err(cause);
        }
    }
    Ok(())
}

/// Gives back what was reserved and not used.
pub(super) fn release_reserve(file: &File) -> io::Result<()> {
    file.set_len(file.metadata()?.len())
}

/// How much the file may still grow, on a disk that tells.
pub(super) fn room(file: &File) -> Option<u64> {
    // SAFETY: `statvfs` is plain data, for which zero is valid.
    let mut disk: libc::statvfs = unsafe { std::mem::zeroed() };
    // SAFETY: the descriptor is open, and the pointer is to a live `statvfs`.
    let is_known = unsafe { libc::fstatvfs(file.as_raw_fd(), &mut disk) } == 0 && disk.f_blocks > 0;
    let allowed = size_limit().saturating_sub(file.metadata().ok()?.len());
    is_known.then(|| allowed.min(disk.f_bavail.saturating_mul(disk.f_frsize)))
}

/// Writing past it would end the process with a signal.
fn size_limit() -> u64 {
    let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: 0 };
    // SAFETY: the pointer is to a live `rlimit`.
    unsafe { libc::getrlimit(libc::RLIMIT_FSIZE, &mut limit) };
    limit.rlim_cur
}

/// Makes a new name last through a power cut, on the disks that can.
pub(crate) fn sync_name(path: &Path) {
    let _ = File::open(folder_of(path)).and_then(|folder| folder.sync_all());
}

pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
