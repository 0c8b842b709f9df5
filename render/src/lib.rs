//! The oscilloscope's GPU passes and text.
