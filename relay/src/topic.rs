//! The topics, and the names that may stand in them.

use crate::Error;

const BEDS: &str = "isoline/v1/beds/";
const MAX_NAME_BYTES: usize = 64;

pub(crate) const ALARMS: &str = "alarms";
pub(crate) const RECORDING: &str = "recording";
pub(crate) const SAMPLES: &str = "samples";
pub(crate) const VITALS: &str = "vitals";

/// A name must be one level of a topic, and safe to show.
pub fn check_bed_name(name: &str) -> Result<(), Error> {
    let is_valid = name.len() <= MAX_NAME_BYTES
        && name.starts_with(char::is_alphanumeric)
        && name.chars().all(|c| c.is_alphanumeric() || " -_.".contains(c));
    if is_valid { Ok(()) } else { Err(Error::BedName) }
}

pub(crate) fn from_bed(bed: &str, subject: &str) -> String {
    format!("{BEDS}{bed}/{subject}")
}

pub(crate) fn receipts(bed: &str) -> String {
    format!("isoline/v1/receipts/{bed}")
}

/// The bed and the subject.
pub(crate) fn parse(topic: &str) -> Option<(&str, &str)> {
    topic.strip_prefix(BEDS)?.split_once('/').filter(|(bed, _)| check_bed_name(bed).is_ok())
}
