//! The loops that fill the ring: one for stored bytes and one for stored frames. That of ports is in `serial`.

use std::io::{self, ErrorKind, Read};
use std::time::Instant;

use crate::link::Heard;
use crate::protocols::{Decoder, Output, StreamChanged};
use crate::ring::{Chunk, Inlet};
use crate::{Error, Feed};

pub(crate) const READ_BYTES: usize = 16 << 10;
const REPLAY_FRAMES: usize = 1024;

/// What a thread leaves behind.
pub(crate) struct Ending {
    pub last_gap: Option<Chunk>,
    pub failure: Option<Error>,
}

/// A recognised byte stream.
pub(crate) struct Decoding {
    pub name: String,
    pub decoder: Box<dyn Decoder>,
    pub heard: Heard,
    /// Where the stream begins in what was heard. The bytes before count as rejected.
    pub start: usize,
}

impl Decoding {
    pub fn read_stored(mut self, mut bytes: impl Read, inlet: &mut Inlet) -> Result<(), Error> {
        let mut buffer = [0; READ_BYTES];
        self.catch_up(inlet)?;
        while !inlet.is_stopped() {
            match read_some(&mut bytes, &mut buffer) {
                Ok(0) => {
                    self.finish(inlet);
                    break;
                }
                Ok(count) => self.decode(&buffer[..count], inlet)?,
                Err(cause) => return Err(Error::Read { name: self.name, cause }),
            }
        }
        Ok(())
    }

    pub fn catch_up(&mut self, inlet: &mut Inlet) -> Result<(), Error> {
        inlet.rejected(self.start);
        let mut reads = self.heard.reads_from(self.start);
        let result = reads.try_for_each(|(bytes, at)| inlet.take_read(at, |inlet| self.decoder.decode(bytes, inlet)));
        result.map_err(|StreamChanged| self.changed())
    }

    pub fn decode(&mut self, bytes: &[u8], inlet: &mut Inlet) -> Result<(), Error> {
        inlet
            .take_read(Instant::now(), |inlet| self.decoder.decode(bytes, inlet))
            .map_err(|StreamChanged| self.changed())
    }

    pub fn finish(&mut self, inlet: &mut Inlet) {
        inlet.take_read(Instant::now(), |inlet| self.decoder.finish(inlet));
    }

    fn changed(&self) -> Error {
        Error::StreamChanged { name: self.name.clone() }
    }
}

pub(crate) fn replay(mut feed: Box<dyn Feed>, inlet: &mut Inlet) -> Result<(), Error> {
    let info = feed.info();
    let leads = info.leads.len();
    let mut values = vec![0.0; REPLAY_FRAMES * leads];
    while !inlet.is_stopped() {
        let frames = feed.fill(&mut values).map_err(|cause| Error::Read { name: info.device.clone(), cause })?;
        if frames == 0 {
            break;
        }
        inlet.take_read(Instant::now(), |inlet| {
            values[..frames * leads].chunks_exact(leads).for_each(|frame| inlet.frame_or_lost(frame));
        });
    }
    Ok(())
}

pub(crate) fn read_some(bytes: &mut impl Read, buffer: &mut [u8]) -> io::Result<usize> {
    loop {
        match bytes.read(buffer) {
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            result => return result,
        }
    }
}
