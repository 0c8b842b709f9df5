//! Ctrl-C, SIGTERM and SIGHUP as a flag, so that a recording can end cleanly.

use std::sync::Once;
use std::sync::atomic::{AtomicBool, Ordering};

use isoline_platform::process::ignore_hang_up;

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// Set once the user has asked to stop. The signals are caught from the first call on, so call it before starting
/// anything that must be wound up. A command that never calls it is simply ended by them.
pub fn flag() -> &'static AtomicBool {
    static CATCH: Once = Once::new();
    CATCH.call_once(|| {
        let is_under_nohup = ignore_hang_up();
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
