//! Forwarding the source on screen to a station.

use isoline_monitor::{Message, Severity};
use isoline_relay::{Forwarder, ForwarderStatus, Link};

use super::Live;
use crate::window::format;

#[derive(Default)]
pub(super) struct Forwarding {
    target: Option<(Link, String)>,
    pub forwarder: Option<Forwarder>,
    /// As the user was last told.
    status: ForwarderStatus,
    failure: Option<String>,
}

impl Live {
    /// Starts to forward to a broker under a bed's name, or stops.
    pub fn forward(&mut self, target: Option<(Link, String)>) {
        let started = target.clone().map(|(link, bed)| Forwarder::start(link, &bed, &self.monitor)).transpose();
        let failure = started.as_ref().err().map(ToString::to_string);
        self.forwarding = Forwarding { target, forwarder: started.ok().flatten(), failure, ..Forwarding::default() };
    }

    pub fn forwarding_target(&self) -> Option<(Link, String)> {
        self.forwarding.target.clone()
    }
}

impl Forwarding {
    /// For the status bar, with whether all is well.
    pub fn summary(&self) -> Option<(String, bool)> {
        let (_, bed) = self.target.as_ref()?;
        let is_well = self.status.connected && self.status.error.is_none();
        Some((
            format!("{} as {}", if is_well { "Forwarding" } else { "Not forwarding" }, format::elide(bed, 20)),
            is_well,
        ))
    }

    pub fn news(&mut self) -> Option<Message> {
        if let Some(text) = self.failure.take() {
            return Some(Message { severity: Severity::Error, text });
        }
        let before = std::mem::replace(&mut self.status, self.forwarder.as_ref()?.status());
        self.status.news_since(&before)
    }
}
