//! The beat detector, run on one lead with the weights in training.
//!
//! A request has three blocks: the weights file, the sample rate in Hz, and the samples. The answer is one block with a
//! row for each candidate: its position in samples, its height, its score, and its features, which are NaN for a plain
//! beat that the network was not asked about.

use std::io;

use isoline_dsp_core::beats::training_rows;
pub use isoline_dsp_core::beats::weights_header as header;

use crate::blocks::{Answer, Request};

pub fn answer(request: &Request) -> io::Result<Answer> {
    let rows = training_rows(&request.floats(2)?, request.number(1)?, request.bytes(0)?);
    Ok(vec![rows.ok_or_else(|| io::Error::other("the weights do not fit the network"))?])
}
