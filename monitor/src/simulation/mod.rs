//! What the simulator and the front-end bench read, write and are told while they run.

mod bench;
mod inputs;
mod outputs;

use std::sync::{Arc, Mutex};

pub(crate) use bench::{Bench, BenchFeed};
pub use inputs::{read_beat, read_beat_times};
pub use outputs::{write_dac_array, write_simulation};

use crate::lock;

/// A setting that can be changed while a source runs. Clones share it.
#[derive(Clone, Debug, Default)]
pub struct Adjustable<T>(Arc<Mutex<(T, bool)>>);

impl<T: Clone> Adjustable<T> {
    pub fn new(value: T) -> Self {
        Self(Arc::new(Mutex::new((value, false))))
    }

    pub fn get(&self) -> T {
        lock(&self.0).0.clone()
    }

    pub fn set(&self, value: T) {
        *lock(&self.0) = (value, true);
    }

    /// The value, if it was set since the last call. It never waits.
    pub(crate) fn take_change(&self) -> Option<T> {
        let mut shared = self.0.try_lock().ok()?;
        std::mem::take(&mut shared.1).then(|| shared.0.clone())
    }
}
