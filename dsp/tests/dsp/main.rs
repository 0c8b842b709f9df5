mod alarms;
mod analyser;
mod beats;
mod classes;
mod display;
mod electrodes;
mod hard_beats;
mod hrv;
mod quality;
mod review;
mod rhythm;
mod synth;
mod waves;

use isoline_dsp::synth::{Patient, Synth};

/// One vector for each of the leads, and the true beat times.
fn ecg(patient: &Patient, rate_hz: f64, leads: &[usize], seconds: f64) -> (Vec<Vec<f32>>, Vec<f64>) {
    let mut synth = Synth::new(patient, rate_hz, leads);
    let mut frames = vec![0.0; (seconds * rate_hz) as usize * leads.len()];
    synth.fill(&mut frames);
    let lead = |lead| frames.iter().skip(lead).step_by(leads.len()).map(|&mv| mv as f32).collect();
    let beats_s = (0..).map(|beat| synth.beat_time_s(beat)).take_while(|&time_s| time_s < seconds);
    ((0..leads.len()).map(lead).collect(), beats_s.collect())
}

fn sine(hz: f64, rate_hz: f64, seconds: f64) -> Vec<f32> {
    (0..(seconds * rate_hz) as usize).map(|i| (std::f64::consts::TAU * hz * i as f64 / rate_hz).sin() as f32).collect()
}

fn largest(samples: &[f32]) -> f32 {
    samples.iter().fold(0.0, |largest, sample| largest.max(sample.abs()))
}
