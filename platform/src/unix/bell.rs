//! Wakes another thread without a lock, by a byte down a socket.

use std::io::{self, Read, Write};
use std::os::unix::net::UnixStream;
use std::time::Duration;

pub struct Bell(UnixStream);
pub struct Listener(UnixStream);

pub fn pair() -> io::Result<(Bell, Listener)> {
    let (bell, listener) = UnixStream::pair()?;
    bell.set_nonblocking(true)?;
    Ok((Bell(bell), Listener(listener)))
}

impl Bell {
    pub fn ring(&mut self) {
        // A full socket has rung already.
        let _ = self.0.write(&[0]);
    }
}

impl Listener {
    /// Returns when the bell has rung or been dropped, or after `wait`.
    pub fn wait(&mut self, wait: Duration) {
        if self.0.set_read_timeout(Some(wait)).is_ok() {
            // A time-out is as good as a ring: the caller looks for itself.
            let _ = self.0.read(&mut [0; 1024]);
        }
    }
}
