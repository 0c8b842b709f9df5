//! The paths under which programs reach the analysis and the review of files through this crate. Where a function
//! can fail, it is wrapped so that it fails with this crate's [`Error`].

use std::ops::{Deref, DerefMut};
use std::path::Path;

pub use isoline_analysis::{Figure, Findings, Summary, TrendPoint, exercise};
use isoline_recording::Recording;
pub use isoline_review::{
    BeatGroup, Content, Edit, Entry, EntryKind, Export, GROUP_REACH_S, ReviewLane, Scope, Spectra, Study, StudyRequest,
    Subject, TileKey, list_entries, write_beat_table,
};
use isoline_signal::Beat;

use crate::{Error, Limits};

/// See [`isoline_review::analyze`].
pub fn analyze(
    recording: &mut Recording,
    scope: Scope,
    progress: &mut dyn FnMut(f32) -> bool,
) -> Result<Findings, Error> {
    Ok(isoline_review::analyze(recording, scope, progress)?)
}

/// See [`isoline_review::analyze_with_limits`].
pub fn analyze_with_limits(
    recording: &mut Recording,
    scope: Scope,
    limits: Limits,
    progress: &mut dyn FnMut(f32) -> bool,
) -> Result<Findings, Error> {
    Ok(isoline_review::analyze_with_limits(recording, scope, limits, progress)?)
}

/// See [`isoline_review::detect_beats`].
pub fn detect_beats(
    recording: &mut Recording,
    lead: Option<usize>,
    seconds: Option<f64>,
    found: &mut dyn FnMut(&[Beat]) -> bool,
) -> Result<(), Error> {
    Ok(isoline_review::detect_beats(recording, lead, seconds, found)?)
}

/// See [`isoline_review::convert`].
pub fn convert(
    recording: &mut Recording,
    export: &Export,
    progress: &mut dyn FnMut(f32) -> bool,
) -> Result<Vec<String>, Error> {
    Ok(isoline_review::convert(recording, export, progress)?)
}

/// Runs `work`, and appends its failures in this crate's terms.
fn restating<T>(failures: &mut Vec<Error>, work: impl FnOnce(&mut Vec<isoline_review::Error>) -> T) -> T {
    let mut theirs = Vec::new();
    let result = work(&mut theirs);
    failures.extend(theirs.into_iter().map(Error::from));
    result
}

/// Declares a type that has all the methods of its namesake in `isoline-review`.
macro_rules! wrapper {
    ($name:ident) => {
        #[doc = concat!("See [`isoline_review::", stringify!($name), "`].")]
        pub struct $name(isoline_review::$name);

        impl Deref for $name {
            type Target = isoline_review::$name;

            fn deref(&self) -> &Self::Target {
                &self.0
            }
        }

        impl DerefMut for $name {
            fn deref_mut(&mut self) -> &mut Self::Target {
                &mut self.0
            }
        }
    };
}

wrapper!(Browser);
wrapper!(Document);
wrapper!(Saver);

impl Browser {
    pub fn new(recording: Recording) -> Result<Self, Error> {
        Ok(Self(isoline_review::Browser::new(recording)?))
    }

    pub fn receive(&mut self, failures: &mut Vec<Error>) -> bool {
        restating(failures, |failures| self.0.receive(failures))
    }
}

impl Document {
    pub fn new(path: &Path, recording: Recording) -> Result<Self, Error> {
        Ok(Self(isoline_review::Document::new(path, recording)?))
    }

    pub fn receive(&mut self, failures: &mut Vec<Error>) {
        restating(failures, |failures| self.0.receive(failures));
    }

    pub fn close(self) -> Saver {
        Saver(self.0.close())
    }
}

impl Saver {
    pub fn finish(self) -> Result<(), Error> {
        Ok(self.0.finish()?)
    }
}
