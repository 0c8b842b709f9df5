//! A channel, which takes a brief lock to wake a listener that sleeps.

use std::io;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::time::Duration;

pub struct Bell(SyncSender<()>);
pub struct Listener(Receiver<()>);

pub fn pair() -> io::Result<(Bell, Listener)> {
    let (bell, listener) = sync_channel(1);
    Ok((Bell(bell), Listener(listener)))
}

impl Bell {
    pub fn ring(&mut self) {
        let _ = self.0.try_send(());
    }
}

impl Listener {
    pub fn wait(&mut self, wait: Duration) {
        let _ = self.0.recv_timeout(wait);
    }
}
