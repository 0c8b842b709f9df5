//! What depends on the past: it goes through the measured beats and seconds in order of time.

use super::measurer::{Measured, Readings};
use super::{DETECTION_DELAY_S, Evidence, LONGEST_RR_S, LeadSecond, SampleBuffer, Second};
use crate::atria::{self, AtrialReader};
use crate::excerpt::{Excerpt, Timing};
use crate::quality::{self, Grader};
use crate::waves;

/// The atria are read in so many of the main leads.
const MOST_ATRIAL_LEADS: usize = 4;

pub(super) struct Sequencer {
    graders: Vec<Grader>,
    waves: waves::Sequence,
    atria: AtrialReader,
    /// Lead V1 lies over the atria, so it is read for them even where it is no main lead.
    spare_v1: Option<usize>,
    next_second: u64,
}

impl Sequencer {
    pub fn new(buffer: &SampleBuffer) -> Self {
        let is_spare_v1 = |lead: &usize| {
            !buffer.main.contains(lead) && matches!(buffer.facts[*lead].name.as_bytes(), [.., b'V' | b'v', b'1'])
        };
        Self {
            atria: AtrialReader::default(),
            spare_v1: (0..buffer.facts.len()).find(is_spare_v1),
            graders: vec![Grader::default(); buffer.facts.len()],
            waves: waves::Sequence::default(),
            next_second: 0,
        }
    }

    pub fn evidence(&mut self, buffer: &SampleBuffer, measured: Measured) -> Evidence {
        let mut beats = Vec::with_capacity(measured.beats.len());
        let mut atria = Vec::with_capacity(measured.beats.len());
        for (mut described, timing) in measured.beats {
            described.waves = self.waves.check(described.waves, timing, buffer.rate_hz);
            atria.push(self.atria.read(&self.atrial_excerpt(buffer, timing), &described, timing));
            beats.push(described);
        }
        Evidence {
            beats,
            atria,
            seconds: measured.seconds.into_iter().map(|readings| self.second(buffer, readings)).collect(),
        }
    }

    /// The interval before a beat, in the leads that show the atria. One that has no vote is empty.
    fn atrial_excerpt<'a>(&self, buffer: &'a SampleBuffer, beat: Timing) -> Excerpt<'a> {
        let first = beat.position as i64 - buffer.samples(beat.rr_before_s.unwrap_or(0.0) + atria::SEEN_BEFORE_S);
        let samples = first..beat.position as i64 + buffer.samples(atria::SEEN_AFTER_S);
        let voters = buffer.voters(beat.position).take(MOST_ATRIAL_LEADS);
        let row = |lead| buffer.row(lead, samples.clone());
        let main = buffer.main.iter().map(|&lead| if voters.clone().any(|it| it == lead) { row(lead) } else { &[] });
        Excerpt { rate_hz: buffer.rate_hz, first, leads: main.chain(self.spare_v1.map(row)).collect() }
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
