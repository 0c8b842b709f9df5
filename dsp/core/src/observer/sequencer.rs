//! What depends on the past: it goes through the measured beats and seconds in order of time.

use super::measurer::{Measured, Readings};
use super::{DETECTION_DELAY_S, Evidence, LONGEST_RR_S, LeadSecond, SampleBuffer, Second};
use crate::quality::{self, Grader};
use crate::waves;

pub(super) struct Sequencer {
    graders: Vec<Grader>,
    waves: waves::Sequence,
    next_second: u64,
}

impl Sequencer {
    pub fn new(buffer: &SampleBuffer) -> Self {
        Self { graders: vec![Grader::default(); buffer.facts.len()], waves: waves::Sequence::default(), next_second: 0 }
    }

    pub fn evidence(&mut self, buffer: &SampleBuffer, measured: Measured) -> Evidence {
        let mut beats = Vec::with_capacity(measured.beats.len());
        for (mut described, timing) in measured.beats {
            described.waves = self.waves.check(described.waves, timing, buffer.rate_hz);
            beats.push(described);
        }
        Evidence {
            beats,
            seconds: measured.seconds.into_iter().map(|readings| self.second(buffer, readings)).collect(),
        }
    }

    fn second(&mut self, buffer: &SampleBuffer, readings: Readings) -> Second {
        let samples = buffer.second(self.next_second)..buffer.second(self.next_second + 1).min(buffer.end);
        self.next_second += 1;
        let detected_to = samples.end as i64 + buffer.samples(quality::CONTEXT_S);
        let voters = buffer.voters(detected_to as f64);
        let lead = |(lead, (grader, (reading, waveform))): (usize, (&mut Grader, _))| LeadSecond {
            grade: grader.grade(reading, &buffer.facts[lead]),
            waveform,
            is_main: buffer.main.contains(&lead),
            has_vote: voters.clone().any(|voter| voter == lead),
        };
        // The newest beat waits for the next, but not for ever.
        let given_up = detected_to as f64 - LONGEST_RR_S * buffer.rate_hz - 1.0;
        Second {
            samples,
            leads: self.graders.iter_mut().zip(readings).enumerate().map(lead).collect(),
            detected_to,
            described_to: buffer.beats_before(detected_to).last().map_or(given_up, |last| last.position.max(given_up)),
            known_at: ((detected_to + buffer.samples(DETECTION_DELAY_S)) as u64).min(buffer.end),
        }
    }
}
