//! Acquisition through its public interface, on captured bytes and real pseudo-terminals.

mod boards;
mod clock;
mod decoders;
mod feeds;
mod olimex;
mod ports;
mod serial_thread;
mod support;
