//! Tones, made with fundsp and played through cpal.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use anyhow::{Context, Result, bail};
use cpal::traits::{DeviceTrait, HostTrait, StreamTrait};
use cpal::{FromSample, SampleFormat, SizedSample};
use fundsp::prelude64::{envelope, sine_hz};
use isoline_signal::Priority;

use super::alarms::tones;

const BEEP_HZ: f32 = 880.0;
const BEEP_S: f64 = 0.07;
const BEEP_LEVEL: f64 = 0.25;
/// An edge any sharper clicks.
const EDGE_S: f64 = 0.008;

type Queue = Arc<Mutex<VecDeque<f32>>>;

pub struct Speaker {
    _stream: cpal::Stream,
    queue: Queue,
    beep: Vec<f32>,
    rate_hz: f64,
}

impl Speaker {
    pub fn open() -> Result<Self> {
        isoline_platform::process::quiet_sound_library();
        let device = cpal::default_host().default_output_device().context("there is no sound output")?;
        let config = device.default_output_config()?;
        let rate_hz = config.sample_rate().into();
        let queue = Queue::default();
        let stream = match config.sample_format() {
            SampleFormat::F32 => play_queue::<f32>(&device, config.into(), queue.clone()),
            SampleFormat::I16 => play_queue::<i16>(&device, config.into(), queue.clone()),
            SampleFormat::I32 => play_queue::<i32>(&device, config.into(), queue.clone()),
            SampleFormat::U16 => play_queue::<u16>(&device, config.into(), queue.clone()),
            other => bail!("the sound output wants {other} samples"),
        }?;
        Ok(Self { _stream: stream, queue, beep: beep(rate_hz), rate_hz })
    }

    /// Cuts short whatever is playing.
    pub fn sound(&self, priority: Priority) {
        self.play(tones::burst(priority, self.rate_hz));
    }

    pub fn hush(&self) {
        self.play(Vec::new());
    }

    fn play(&self, samples: Vec<f32>) {
        if let Ok(mut queue) = self.queue.lock() {
            *queue = samples.into();
        }
    }

    pub fn beep(&self) {
        if let Ok(mut queue) = self.queue.lock()
            && queue.is_empty()
        {
            queue.extend(&self.beep);
        }
    }
}

fn play_queue<T: SizedSample + FromSample<f32>>(
    device: &cpal::Device,
    config: cpal::StreamConfig,
    queue: Queue,
) -> Result<cpal::Stream> {
    let channels = usize::from(config.channels).max(1);
    let fill = move |output: &mut [T], _: &cpal::OutputCallbackInfo| {
        let mut queue = queue.try_lock().ok();
        for frame in output.chunks_mut(channels) {
            frame.fill(T::from_sample(queue.as_mut().and_then(|queue| queue.pop_front()).unwrap_or(0.0)));
        }
    };
    // An underrun is only a click.
    let stream = device.build_output_stream(config, fill, |_| (), None)?;
    stream.play()?;
    Ok(stream)
}

fn beep(rate_hz: f64) -> Vec<f32> {
    let mut tone = sine_hz(BEEP_HZ) * envelope(|t| BEEP_LEVEL * (t.min(BEEP_S - t) / EDGE_S).clamp(0.0, 1.0));
    tone.set_sample_rate(rate_hz);
    (0..(BEEP_S * rate_hz) as usize).map(|_| tone.get_mono()).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_beep_has_its_pitch_and_no_click() {
        let beep = super::beep(48_000.0);
        let cycles = beep.windows(2).filter(|pair| pair[0] < 0.0 && pair[1] >= 0.0).count();
        assert!((60..=62).contains(&cycles), "{cycles} cycles in 70 ms");
        assert!(beep[0].abs() < 0.01 && beep[beep.len() - 1].abs() < 0.05);
    }
}
