//! ECG filters, detection, spectra and synthesis.
