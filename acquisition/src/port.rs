//! Serial ports. `serialport` opens and configures them. Reading is a bare `poll` and `read`, because that crate
//! allocates an error at each time-out, which the serial thread may not do.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::os::fd::{AsRawFd, BorrowedFd};
use std::time::Duration;

use serialport::{SerialPort, SerialPortType, TTYPort};

use crate::Error;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PortInfo {
    pub path: String,
    /// For people: the USB product's name, where there is one.
    pub description: String,
}

/// The serial ports of this computer, USB ones first. None is opened.
pub fn list_ports() -> Vec<PortInfo> {
    // Without sysfs, as in some containers, the listing panics.
    if cfg!(target_os = "linux") && !std::path::Path::new("/sys/class/tty").is_dir() {
        return Vec::new();
    }
    let mut ports = serialport::available_ports().unwrap_or_default();
    ports.sort_by_key(|port| (!matches!(port.port_type, SerialPortType::UsbPort(_)), port.port_name.clone()));
    let describe = |kind| match kind {
        SerialPortType::UsbPort(usb) => {
            usb.product.or(usb.manufacturer).unwrap_or_else(|| format!("USB device {:04x}:{:04x}", usb.vid, usb.pid))
        }
        SerialPortType::BluetoothPort => "Bluetooth serial port".into(),
        SerialPortType::PciPort | SerialPortType::Unknown => "Serial port".into(),
    };
    ports.into_iter().map(|port| PortInfo { path: port.port_name, description: describe(port.port_type) }).collect()
}

/// The other end has gone.
pub(crate) struct HungUp;

/// One end of a serial line, or of a pseudo-terminal. Nothing here blocks for longer than it is told, or allocates.
pub(crate) struct Port {
    file: File,
    tty: TTYPort,
}

impl Port {
    pub fn open(path: &str, baud: u32) -> Result<Self, Error> {
        let opened = serialport::new(path, baud).dtr_on_open(true).open_native();
        let tty = opened.map_err(|error| explain(path.into(), error))?;
        Self::new(tty).map_err(Error::system("set up the port"))
    }

    pub fn new(tty: TTYPort) -> io::Result<Self> {
        let fd = tty.as_raw_fd();
        // SAFETY: `tty` owns the descriptor and outlives these calls, which only set its flags and duplicate it.
        let duplicate = unsafe {
            if libc::fcntl(fd, libc::F_SETFL, libc::O_NONBLOCK) < 0
                || libc::fcntl(fd, libc::F_SETFD, libc::FD_CLOEXEC) < 0
            {
                return Err(io::Error::last_os_error());
            }
            BorrowedFd::borrow_raw(fd).try_clone_to_owned()?
        };
        Ok(Self { file: duplicate.into(), tty })
    }

    /// False if the port cannot run at that rate.
    pub fn set_baud(&mut self, baud: u32) -> bool {
        self.tty.set_baud_rate(baud).is_ok()
    }

    /// The number of bytes read: 0 if none came in time.
    pub fn read(&mut self, buffer: &mut [u8], wait: Duration) -> Result<usize, HungUp> {
        let events = self.poll(libc::POLLIN, wait);
        if events == 0 {
            return Ok(0);
        }
        match self.file.read(buffer) {
            Ok(count) if count > 0 => Ok(count),
            Err(error) if is_passing(&error) && events & libc::POLLHUP == 0 => Ok(0),
            _ => Err(HungUp),
        }
    }

    /// The number of bytes written: 0 if there was no room in time.
    pub fn write(&mut self, bytes: &[u8], wait: Duration) -> Result<usize, HungUp> {
        if self.poll(libc::POLLOUT, wait) & libc::POLLHUP != 0 {
            return Err(HungUp);
        }
        self.file.write(bytes).or_else(|error| if is_passing(&error) { Ok(0) } else { Err(HungUp) })
    }

    /// Sends a short command. A device that takes no input may still stream, so failure is left for reading to find.
    pub fn send(&mut self, mut command: &[u8]) {
        while !command.is_empty()
            && let Ok(count @ 1..) = self.write(command, Duration::from_millis(20))
        {
            command = &command[count..];
        }
    }

    fn poll(&self, events: libc::c_short, wait: Duration) -> libc::c_short {
        let mut request = libc::pollfd { fd: self.file.as_raw_fd(), events, revents: 0 };
        let wait_ms = wait.as_micros().div_ceil(1000).try_into().unwrap_or(libc::c_int::MAX);
        // SAFETY: the pointer is to exactly one live `pollfd`.
        unsafe { libc::poll(&mut request, 1, wait_ms) };
        request.revents
    }
}

fn is_passing(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted)
}

fn explain(path: String, error: serialport::Error) -> Error {
    match error.kind {
        serialport::ErrorKind::NoDevice => Error::BusyPort { path },
        serialport::ErrorKind::Io(ErrorKind::NotFound) => Error::MissingPort { path },
        serialport::ErrorKind::Io(ErrorKind::PermissionDenied) => Error::ForbiddenPort { path },
        _ => Error::UnusablePort { path, reason: error.description },
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Not through a real port, as root is denied nothing.
    #[test]
    fn a_forbidden_port_names_the_dialout_group() {
        let denied = serialport::Error::new(serialport::ErrorKind::Io(ErrorKind::PermissionDenied), "denied");
        let message = explain("/dev/ttyACM0".into(), denied).to_string();
        assert!(message.contains("/dev/ttyACM0") && message.contains("usermod -aG dialout"), "{message}");
    }
}
