//! The simulator, which the server of every network offers.
//!
//! A request has the word `simulate`, the rhythm's name, the rate in Hz, the seconds, the seed, the bpm, a factor on
//! each of the patient's other knobs, and the leads' indices. The answer is the frames.

use std::io;

use isoline_dsp_core::synth::{Rhythm, Scenario, Synth};

use crate::blocks::{Answer, Request};

pub fn answer(request: &Request) -> io::Result<Answer> {
    let rhythm = Rhythm::from_name(&String::from_utf8_lossy(request.bytes(1)?)).map_err(io::Error::other)?;
    let (rate_hz, seconds) = (request.number(2)?, request.number(3)?);
    let mut scenario = Scenario { rhythm, ramp_s: seconds, ..Scenario::default() };
    scenario.patient.seed = request.number(4)? as u64;
    scenario.patient.bpm = request.number(5)?;
    for (knob, factor) in Scenario::PATIENT.iter().zip(request.floats(6)?) {
        let usual = knob.get(&mut scenario);
        knob.set(&mut scenario, usual * f64::from(factor));
    }
    let leads: Vec<_> = request.floats(7)?.into_iter().map(|lead| lead as usize).collect();
    let mut frames = vec![0.0; (seconds * rate_hz) as usize * leads.len()];
    Synth::playing(&scenario, rate_hz, &leads).fill(&mut frames);
    Ok(vec![frames.into_iter().map(|mv| mv as f32).collect()])
}
