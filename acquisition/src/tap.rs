//! A copy of the raw bytes, for another thread to store.

use std::io::{self, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Duration;

use rtrb::{Consumer, Producer, RingBuffer};

/// Over a minute of 12 leads at 8 kHz.
const TAP_BYTES: usize = 32 << 20;
const ROOM_POLL: Duration = Duration::from_millis(1);

/// Takes a copy of every byte that a source reads. The default takes none.
#[derive(Default)]
pub struct Tap {
    bytes: Option<Producer<u8>>,
    overflowed: Arc<AtomicBool>,
}

/// The other end of a [`Tap`].
pub struct Tapped {
    bytes: Consumer<u8>,
    overflowed: Arc<AtomicBool>,
}

impl Tap {
    pub fn pair() -> (Self, Tapped) {
        let ((producer, consumer), overflowed) = (RingBuffer::new(TAP_BYTES), Arc::<AtomicBool>::default());
        (Self { bytes: Some(producer), overflowed: overflowed.clone() }, Tapped { bytes: consumer, overflowed })
    }

    /// Never waits or allocates. A tap that has overflowed takes no more, so that its copy has no hole.
    pub(crate) fn copy(&mut self, bytes: &[u8]) {
        if let Some(producer) = &mut self.bytes
            && !self.overflowed.load(SeqCst)
        {
            self.overflowed.store(producer.push_entire_slice(bytes).is_err(), SeqCst);
        }
    }

    fn is_short_of(&self, bytes: usize) -> bool {
        self.bytes.as_ref().is_some_and(|producer| producer.slots() < bytes && !producer.is_abandoned())
    }
}

impl Tapped {
    /// Gives what has come to `store`, and then fails if the tap has overflowed.
    pub fn drain(&mut self, store: impl FnMut(&[u8]) -> io::Result<()>) -> io::Result<()> {
        let overflowed = self.overflowed.load(SeqCst);
        let bytes = self.bytes.read_chunk(self.bytes.slots()).map_err(io::Error::other)?;
        let (head, tail) = bytes.as_slices();
        [head, tail].into_iter().filter(|part| !part.is_empty()).try_for_each(store)?;
        bytes.commit_all();
        if overflowed { Err(io::Error::other("the disk did not keep up")) } else { Ok(()) }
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
