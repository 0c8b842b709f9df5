//! Acquisition through its public interface, on captured bytes and real pseudo-terminals.

mod boards;
mod clock;
mod decoders;
mod feeds;
mod fuzz;
mod olimex;
mod ports;
mod raw;
mod serial_thread;
mod sketches;
mod support;
