//! Ctrl-C, SIGTERM and SIGHUP as a flag, so that a recording can end cleanly.

use std::sync::Once;
use std::sync::atomic::{AtomicBool, Ordering};

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// Set once the user has asked to stop. The signals are caught from the first call on, so call it before starting
/// anything that must be wound up. A command that never calls it is simply ended by them.
pub fn flag() -> &'static AtomicBool {
    static CATCH: Once = Once::new();
    CATCH.call_once(|| {
        // SAFETY: ignoring a signal installs no code.
        let ignore_hang_up = || unsafe { libc::signal(libc::SIGHUP, libc::SIG_IGN) };
        let is_under_nohup = ignore_hang_up() == libc::SIG_IGN;
        if let Err(error) = ctrlc::set_handler(|| INTERRUPTED.store(true, Ordering::Relaxed)) {
            crate::commands::tell(format_args!("warning: Ctrl-C will not end a recording cleanly: {error}"));
        }
        // The handler takes SIGHUP too, but `nohup` asks for a recording that outlives its terminal.
        if is_under_nohup {
            ignore_hang_up();
        }
    });
    &INTERRUPTED
}
