//! The bytes that wait for a link.

use isoline_wire::{MAX_COMMAND_BYTES, Reply};

/// A queue that takes a packet whole or not at all.
pub struct Outbox<'a> {
    ring: &'a mut [u8],
    start: usize,
    length: usize,
}

impl<'a> Outbox<'a> {
    pub(crate) fn new(ring: &'a mut [u8]) -> Self {
        Self { ring, start: 0, length: 0 }
    }

    /// Queues the packet if `spare` bytes stay free after it.
    pub(crate) fn push(&mut self, packet: &[u8], spare: usize) -> bool {
        if self.length + packet.len() + spare > self.ring.len() {
            return false;
        }
        let end = (self.start + self.length) % self.ring.len();
        let (before_wrap, after_wrap) = packet.split_at(packet.len().min(self.ring.len() - end));
        self.ring[end..][..before_wrap.len()].copy_from_slice(before_wrap);
        self.ring[..after_wrap.len()].copy_from_slice(after_wrap);
        self.length += packet.len();
        true
    }

    /// With no room the reply is lost, and the host asks again.
    pub(crate) fn reply(&mut self, reply: Reply) {
        if let Ok(packet) = reply.encode(&mut [0; MAX_COMMAND_BYTES]) {
            self.push(packet, 0);
        }
    }

    pub(crate) fn clear(&mut self) {
        self.length = 0;
    }

    /// Offers the oldest bytes to `write`, which says how many it took, until it takes none.
    pub fn drain(&mut self, mut write: impl FnMut(&[u8]) -> usize) {
        while self.length > 0 {
            let taken = write(&self.ring[self.start..self.ring.len().min(self.start + self.length)]);
            if taken == 0 {
                return;
            }
            self.start = (self.start + taken) % self.ring.len();
            self.length -= taken;
        }
    }
}
