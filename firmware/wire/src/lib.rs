//! The isoline serial protocol, shared by boards and host.
