//! Files: their identity, owners, locks and room to grow.

use std::fs::{File, Metadata, OpenOptions};
use std::io;
use std::ops::Range;
use std::os::fd::AsRawFd;
pub use std::os::unix::fs::{FileExt, symlink};
use std::os::unix::fs::{FileTypeExt, MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

/// Sees through symbolic and hard links.
pub fn is_same_file(one: &Path, other: &Path) -> bool {
    is_same(one.metadata(), other.metadata())
}

/// Whether `path` still names this file.
pub fn is_at(file: &File, path: &Path) -> bool {
    is_same(file.metadata(), path.metadata())
}

fn is_same(one: io::Result<Metadata>, other: io::Result<Metadata>) -> bool {
    matches!((one, other), (Ok(a), Ok(b)) if (a.dev(), a.ino()) == (b.dev(), b.ino()))
}

/// The name that the system now has for an open file. Only Linux tells.
pub fn name_of(file: &File) -> Option<PathBuf> {
    std::fs::read_link(format!("/proc/self/fd/{}", file.as_raw_fd())).ok()
}

/// For locking it.
pub fn open_folder(path: &Path) -> io::Result<File> {
    File::open(path)
}

pub fn is_device(metadata: &Metadata) -> bool {
    metadata.file_type().is_char_device()
}

/// For large temporary files. `/tmp` is often memory, which they would fill.
pub fn spool_folder() -> PathBuf {
    let on_disk = PathBuf::from("/var/tmp");
    if std::env::var_os("TMPDIR").is_none() && on_disk.is_dir() { on_disk } else { std::env::temp_dir() }
}

/// Options under which a new file has these permission bits, less the umask.
pub fn options_with_mode(mode: u32) -> OpenOptions {
    let mut options = File::options();
    options.mode(mode);
    options
}

pub fn copy_owner(from: &Metadata, to: &File) -> io::Result<()> {
    std::os::unix::fs::fchown(to, Some(from.uid()), Some(from.gid()))
}

/// An advisory lock that belongs to the open file, not to the process. Fails with `WouldBlock` when another has it.
pub fn lock(file: &File, bytes: Range<u8>) -> io::Result<()> {
    control_lock(file, libc::F_OFD_SETLK, libc::F_WRLCK as _, bytes).map(drop)
}

pub fn unlock(file: &File, bytes: Range<u8>) -> io::Result<()> {
    control_lock(file, libc::F_OFD_SETLK, libc::F_UNLCK as _, bytes).map(drop)
}

pub fn is_locked_by_another(file: &File, bytes: Range<u8>) -> bool {
    let holder = control_lock(file, libc::F_OFD_GETLK, libc::F_RDLCK as _, bytes);
    holder.is_ok_and(|holder| holder.l_type == libc::F_WRLCK as libc::c_short)
}

fn control_lock(file: &File, command: i32, kind: i16, bytes: Range<u8>) -> io::Result<libc::flock> {
    // SAFETY: `flock` is plain data, for which zero is valid.
    let mut lock: libc::flock = unsafe { std::mem::zeroed() };
    (lock.l_type, lock.l_start, lock.l_len) = (kind, bytes.start.into(), (bytes.end - bytes.start).into());
    // SAFETY: the descriptor is open, and these commands take a pointer to a `flock`.
    match unsafe { libc::fcntl(file.as_raw_fd(), command, &mut lock) } {
        -1 => Err(io::Error::last_os_error()),
        _ => Ok(lock),
    }
}

/// Makes sure that the file can grow by `bytes`, so that a full disk shows here and not half way through a write.
pub fn reserve(file: &File, bytes: u64) -> io::Result<()> {
    let len = file.metadata()?.len();
    if len + bytes > size_limit() {
        return Err(io::Error::from_raw_os_error(libc::EFBIG));
    }
    #[cfg(target_os = "linux")]
    // SAFETY: the descriptor is open, and the call touches no memory.
    if unsafe { libc::fallocate(file.as_raw_fd(), libc::FALLOC_FL_KEEP_SIZE, len as _, bytes as _) } == -1 {
        use io::ErrorKind::{FileTooLarge, QuotaExceeded, StorageFull};
        let cause = io::Error::last_os_error();
        // Any other error means that this disk cannot reserve space.
        if matches!(cause.kind(), StorageFull | QuotaExceeded | FileTooLarge) {
            return Err(cause);
        }
    }
    #[cfg(not(target_os = "linux"))]
    if room(file).is_some_and(|room| room < bytes) {
        return Err(io::Error::from_raw_os_error(libc::ENOSPC));
    }
    Ok(())
}

/// How much the file may still grow, on a disk that tells.
#[allow(clippy::useless_conversion, reason = "macOS counts blocks in 32 bits")]
pub fn room(file: &File) -> Option<u64> {
    // SAFETY: `statvfs` is plain data, for which zero is valid.
    let mut disk: libc::statvfs = unsafe { std::mem::zeroed() };
    // SAFETY: the descriptor is open, and the pointer is to a live `statvfs`.
    let is_known = unsafe { libc::fstatvfs(file.as_raw_fd(), &mut disk) } == 0 && disk.f_blocks > 0;
    let allowed = size_limit().saturating_sub(file.metadata().ok()?.len());
    is_known.then(|| allowed.min(u64::from(disk.f_bavail).saturating_mul(disk.f_frsize)))
}

/// Writing past it would end the process with a signal.
fn size_limit() -> u64 {
    let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: 0 };
    // SAFETY: the pointer is to a live `rlimit`.
    unsafe { libc::getrlimit(libc::RLIMIT_FSIZE, &mut limit) };
    limit.rlim_cur
}
