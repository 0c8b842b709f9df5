//! What sources are known by, and the serial ports as they come and go. Ports are only listed: none is opened until
//! the user chooses it.

use std::path::Path;
use std::time::{Duration, Instant};

use isoline_acquisition::{PortInfo, list_ports};
use isoline_monitor::Source;

const RESCAN_AFTER: Duration = Duration::from_secs(1);

pub struct Ports {
    pub present: Vec<PortInfo>,
    scanned_at: Instant,
}

impl Ports {
    pub fn scan() -> Self {
        Self { present: list_ports(), scanned_at: Instant::now() }
    }

    /// If the list has changed, the ports that are new in it.
    pub fn rescan(&mut self) -> Option<Vec<PortInfo>> {
        if self.scanned_at.elapsed() < RESCAN_AFTER {
            return None;
        }
        let before = std::mem::replace(self, Self::scan()).present;
        (before != self.present).then(|| self.present.iter().filter(|port| !before.contains(port)).cloned().collect())
    }
}

/// What a port's settings are kept under. A USB device keeps them when its path changes.
pub fn device_id(path: &str) -> String {
    let real = std::fs::canonicalize(path).unwrap_or(path.into());
    list_ports().into_iter().find(|port| real == *port.path).and_then(|port| port.usb_id).unwrap_or(path.into())
}

/// The port or the file that a source reads.
pub fn path_of(source: &Source) -> Option<&Path> {
    match source {
        Source::Simulator => None,
        Source::Port(port) => Some(Path::new(port)),
        Source::Recording(path) | Source::Capture(path) => Some(path),
    }
}

/// A board says in its name that it sends a test signal, and a recording keeps that name.
pub fn is_simulated(device: &str) -> bool {
    device.to_lowercase().contains("simulat")
}
