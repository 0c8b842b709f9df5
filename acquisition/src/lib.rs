//! Ports, protocol decoders, the sample clock and the ring.
