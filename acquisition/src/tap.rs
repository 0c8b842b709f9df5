//! A copy of the raw bytes, for another thread to store.

use std::io::{self, Read};
use std::time::Duration;

use rtrb::{Consumer, Producer, RingBuffer};

/// Over a minute of 12 leads at 8 kHz.
const TAP_BYTES: usize = 32 << 20;
const ROOM_POLL: Duration = Duration::from_millis(1);

/// Takes a copy of every byte that a source reads. The default takes none.
#[derive(Default)]
pub struct Tap(Option<Producer<u8>>);

/// The other end of a [`Tap`].
pub struct Tapped(Consumer<u8>);

impl Tap {
    pub fn pair() -> (Self, Tapped) {
        let (producer, consumer) = RingBuffer::new(TAP_BYTES + 1);
        (Self(Some(producer)), Tapped(consumer))
    }

    /// Never waits or allocates. A tap that overflows fills up and stays so, so that its copy has no hole.
    pub(crate) fn copy(&mut self, bytes: &[u8]) {
        if let Some(producer) = &mut self.0 {
            let (fitting, _) = bytes.split_at(bytes.len().min(producer.slots()));
            let _ = producer.push_entire_slice(fitting);
        }
    }

    fn is_short_of(&self, bytes: usize) -> bool {
        self.0.as_ref().is_some_and(|producer| producer.slots() <= bytes && !producer.is_abandoned())
    }
}

impl Tapped {
    /// Gives what has come to `store`. After an error, the tap is of no more use.
    pub fn drain(&mut self, mut store: impl FnMut(&[u8]) -> io::Result<()>) -> io::Result<()> {
        let bytes = self.0.read_chunk(self.0.slots()).map_err(io::Error::other)?;
        let (head, tail) = bytes.as_slices();
        let stored = head.len() + tail.len();
        [head, tail].into_iter().filter(|part| !part.is_empty()).try_for_each(&mut store)?;
        if self.0.slots() > TAP_BYTES {
            return Err(io::Error::other("the disk did not keep up"));
        }
        self.0.read_chunk(stored).map_err(io::Error::other)?.commit_all();
        Ok(())
    }
}

/// Stored bytes can wait for the tap, as a port cannot.
pub(crate) struct TappedReader<R>(pub R, pub Tap);

impl<R: Read> Read for TappedReader<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        while self.1.is_short_of(count) {
            std::thread::sleep(ROOM_POLL);
        }
        self.1.copy(&buffer[..count]);
        Ok(count)
    }
}
