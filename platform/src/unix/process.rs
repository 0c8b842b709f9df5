//! What befalls a process: scheduling, suspension, a closed terminal, a lost display and a noisy library.

use std::ffi::{c_int, c_void};
use std::sync::OnceLock;

use thread_priority::{RealtimeThreadSchedulePolicy, ThreadPriority, ThreadSchedulePolicy};

/// Above every ordinary thread, and below the kernel's interrupt threads, which bring the bytes.
const REAL_TIME_PRIORITY: u8 = 10;

/// Has the calling thread run in real time. False where the system does not allow it.
pub fn raise_thread_priority() -> bool {
    let policy = ThreadSchedulePolicy::Realtime(RealtimeThreadSchedulePolicy::Fifo);
    REAL_TIME_PRIORITY.try_into().map(ThreadPriority::Crossplatform).is_ok_and(|priority| {
        thread_priority::set_thread_priority_and_policy(thread_priority::thread_native_id(), priority, policy).is_ok()
    })
}

/// How long the computer has been suspended since it started, which `Instant` leaves out.
pub fn suspended_s() -> f64 {
    #[cfg(target_os = "linux")]
    let (always, while_awake) = (libc::CLOCK_BOOTTIME, libc::CLOCK_MONOTONIC);
    #[cfg(target_os = "macos")]
    let (always, while_awake) = (libc::CLOCK_MONOTONIC_RAW, libc::CLOCK_UPTIME_RAW);
    #[cfg(not(any(target_os = "linux", target_os = "macos")))]
    let (always, while_awake) = (libc::CLOCK_MONOTONIC, libc::CLOCK_MONOTONIC);
    let read_s = |clock| {
        let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
        // SAFETY: the pointer is to a live `timespec`.
        unsafe { libc::clock_gettime(clock, &mut time) };
        time.tv_sec as f64 + time.tv_nsec as f64 * 1e-9
    };
    // Being preempted between the readings makes the difference too small, never too large.
    read_s(always) - read_s(while_awake)
}

/// Ignores SIGHUP from now on, and tells whether it was ignored already, as under `nohup`.
pub fn ignore_hang_up() -> bool {
    // SAFETY: ignoring a signal installs no code.
    unsafe { libc::signal(libc::SIGHUP, libc::SIG_IGN) == libc::SIG_IGN }
}

/// ALSA prints eight lines each time that it finds no sound card. This keeps the calling thread's off the terminal.
pub fn quiet_sound_library() {
    #[cfg(target_os = "linux")]
    alsa::Output::local_error_handler().ok();
}

/// When the X server goes away, Xlib ends the process on the spot. This has `last_act` run first, and the exit code
/// be 1. It does nothing unless Xlib is loaded.
pub fn on_lost_display(last_act: fn()) {
    type Handler = extern "C" fn(*mut c_void) -> c_int;
    static LAST_ACT: OnceLock<fn()> = OnceLock::new();

    extern "C" fn handler(_display: *mut c_void) -> c_int {
        if let Some(last_act) = LAST_ACT.get() {
            last_act();
        }
        // SAFETY: it ends the process, which this handler must, without the exit handlers that need the display.
        unsafe { libc::_exit(1) }
    }

    LAST_ACT.get_or_init(|| last_act);
    // SAFETY: the names are C strings, and the symbol has had this signature since X11R1.
    unsafe {
        let xlib = libc::dlopen(c"libX11.so.6".as_ptr(), libc::RTLD_LAZY | libc::RTLD_NOLOAD);
        let set = if xlib.is_null() { xlib } else { libc::dlsym(xlib, c"XSetIOErrorHandler".as_ptr()) };
        if !set.is_null() {
            std::mem::transmute::<*mut c_void, extern "C" fn(Handler) -> *mut c_void>(set)(handler);
        }
    }
}
