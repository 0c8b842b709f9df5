//! Real files, written and read through the public interface, and checked against h5py and wfdb-python.

mod edits;
mod foreign;
mod round_trips;
mod safety;
mod support;
mod wfdb;
