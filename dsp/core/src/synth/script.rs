//! A script: rhythms and faults, one after another.

use super::{BPM_RANGE, Fault, Rhythm};

const MAX_STEPS: usize = 1000;

#[derive(Clone, Debug, PartialEq)]
pub struct Step {
    pub rhythm: Rhythm,
    pub seconds: f64,
    /// `None` is the patient's rate, or the rhythm's usual one where that is not the sinus node's.
    pub bpm: Option<f64>,
    /// Besides those that last throughout.
    pub faults: Vec<Fault>,
}

/// Reads steps of the form `RHYTHM SECONDS [BPM] [FAULT...]`, between commas, semicolons or line ends.
pub fn parse_script(text: &str) -> Result<Vec<Step>, String> {
    let lines = text.lines().map(|line| line.split('#').next().unwrap_or_default());
    let steps = lines.flat_map(|line| line.split([',', ';'])).map(str::trim).filter(|step| !step.is_empty());
    let read = |step: &str| parse_step(step).map_err(|problem| format!("in the step \"{step:.60}\": {problem}"));
    let steps = steps.take(MAX_STEPS + 1).map(read).collect::<Result<Vec<_>, _>>()?;
    match steps.len() {
        1..=MAX_STEPS => Ok(steps),
        _ => Err(format!("a script has 1 to {MAX_STEPS} steps, such as \"sinus 20, af 30 110, vf 10\"")),
    }
}

fn parse_step(text: &str) -> Result<Step, String> {
    let mut words = text.split([' ', '\t', ':', '@']).filter(|word| !word.is_empty());
    let rhythm = Rhythm::from_name(words.next().unwrap_or_default())?;
    let seconds = words.next().and_then(|word| word.trim_end_matches('s').parse().ok());
    let seconds = seconds.filter(|seconds| (0.1..=1e7).contains(seconds));
    let seconds = seconds.ok_or("give its length in seconds after the rhythm, from 0.1 to 10000000")?;
    let mut step = Step { rhythm, seconds, bpm: None, faults: Vec::new() };
    for word in words {
        match word.trim_end_matches("bpm").parse() {
            Ok(bpm) if BPM_RANGE.contains(&bpm) && step.bpm.is_none() => step.bpm = Some(bpm),
            Ok(_) => return Err(format!("give one rate, from {} to {} bpm", BPM_RANGE.start(), BPM_RANGE.end())),
            Err(_) => step.faults.push(Fault::from_name(word)?),
        }
    }
    Ok(step)
}
