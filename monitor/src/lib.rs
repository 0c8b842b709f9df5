//! The windowless pipeline from a source to display, analysis and disk.
