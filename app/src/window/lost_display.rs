//! When the X server goes away, Xlib ends the process on the spot. This has the recording completed first.

use std::ffi::{c_int, c_void};

type Handler = extern "C" fn(*mut c_void) -> c_int;

extern "C" fn on_lost_display(_display: *mut c_void) -> c_int {
    isoline_monitor::finish_all();
    crate::commands::tell(format_args!("error: the display went away. Any recording has been completed"));
    // SAFETY: it ends the process, which this handler must, without the exit handlers that need the display.
    unsafe { libc::_exit(1) }
}

/// Does nothing unless Xlib is loaded.
pub fn finish_recording_first() {
    // SAFETY: the names are C strings, and the symbol has had this signature since X11R1.
    unsafe {
        let xlib = libc::dlopen(c"libX11.so.6".as_ptr(), libc::RTLD_LAZY | libc::RTLD_NOLOAD);
        let set = if xlib.is_null() { xlib } else { libc::dlsym(xlib, c"XSetIOErrorHandler".as_ptr()) };
        if !set.is_null() {
            std::mem::transmute::<*mut c_void, extern "C" fn(Handler) -> *mut c_void>(set)(on_lost_display);
        }
    }
}
