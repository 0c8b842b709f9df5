//! The exercise test: what the operator enters, and the trends.

mod readings;
mod trends;

pub use readings::{Quantity, Reading, readings};
pub use trends::{Series, Trend};
