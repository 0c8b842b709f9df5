//! What a stretch with no beats is: asystole, a lead that is off, or a waveform that cannot be read.

use std::ops::Range;

use isoline_signal::{Beat, stretches};

use crate::rhythm::is_asystole;
use crate::timeline::Claim;

/// Stillness dates from the last beat if it begins within this time, which leaves room for that beat's T wave.
const LAST_WAVE_S: f64 = 1.5;

/// What one second shows.
pub struct Moment<'a> {
    pub samples: &'a Range<u64>,
    pub beats: &'a [Beat],
    pub is_off: bool,
    pub is_readable: bool,
    pub is_still: bool,
}

#[derive(Default)]
pub struct Silence {
    last_beat: Option<u64>,
    last_interval_s: Option<f64>,
    still: Option<Stillness>,
    /// The seconds since the last beat that were readable, yet were not still.
    restless: Vec<Range<u64>>,
}

struct Stillness {
    onset: u64,
    is_asystole: bool,
    /// The last second was a blip with no beat, which asystole may outlast.
    is_disturbed: bool,
    /// The seconds that are graded as off. If they turn out to be asystole, they were not.
    flat: Vec<Range<u64>>,
}

impl Silence {
    /// Takes the next second, and says whether asystole was seen in it. A new one starts no earlier than the sample
    /// `floor`.
    pub fn follow(
        &mut self,
        now: &Moment,
        floor: u64,
        rate_hz: f64,
        claim: &mut impl FnMut(Claim, Range<u64>),
    ) -> bool {
        let previous_s = self.last_interval_s;
        let is_long = |from: u64, to: u64| is_asystole(to.saturating_sub(from) as f64 / rate_hz, previous_s);
        // What the detector finds on a still baseline is its noise.
        let beats = if now.is_still { &[] } else { now.beats };
        let next_beat = beats.first().map(Beat::sample);
        if now.is_still {
            let last_beat =
                self.last_beat.filter(|beat| now.samples.start.saturating_sub(*beat) as f64 <= LAST_WAVE_S * rate_hz);
            let onset = last_beat.map_or(now.samples.start, |beat| beat + 1).max(floor);
            let still = Stillness { onset, is_asystole: false, is_disturbed: false, flat: Vec::new() };
            let still = self.still.get_or_insert(still);
            still.is_disturbed = false;
            still.flat.extend(now.is_off.then(|| now.samples.clone()));
        } else if now.is_readable && beats.is_empty() {
            stretches::add(&mut self.restless, now.samples.clone());
        }

        let mut is_seen = false;
        if let Some(still) = &mut self.still {
            let end = if now.is_still { Some(now.samples.end) } else { next_beat };
            if let Some(end) = end.filter(|end| is_long(still.onset.saturating_sub(1), *end)) {
                claim(Claim::Asystole, still.onset..end);
                still.is_asystole = true;
                still.flat.clear();
                is_seen = true;
            }
            let is_blip = still.is_asystole && beats.is_empty() && !still.is_disturbed;
            still.is_disturbed = !now.is_still;
            if !now.is_still && !is_blip {
                still.flat.drain(..).for_each(|flat| claim(Claim::LeadOff, flat));
                self.still = None;
            }
        }
        // Slow flutter can pass for a good signal and give no beats. That is no asystole, and no rhythm either.
        if self.last_beat.is_some_and(|beat| is_long(beat, next_beat.unwrap_or(now.samples.end))) {
            self.restless.drain(..).for_each(|restless| claim(Claim::Noise, restless));
        }
        for beat in beats {
            let before = self.last_beat.replace(beat.sample());
            self.last_interval_s = before.map(|before| (beat.sample() - before) as f64 / rate_hz);
            self.restless.clear();
        }
        is_seen
    }

    /// Settles the stillness that lasts to the `end` of the stream.
    pub fn finish(&mut self, end: u64, claim: &mut impl FnMut(Claim, Range<u64>)) {
        match self.still.take() {
            Some(still) if still.is_asystole && !still.is_disturbed => claim(Claim::Asystole, still.onset..end),
            Some(still) => still.flat.into_iter().for_each(|flat| claim(Claim::LeadOff, flat)),
            None => {}
        }
    }
}
