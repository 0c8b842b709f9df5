//! The HDF5 store, importers and exporters.
