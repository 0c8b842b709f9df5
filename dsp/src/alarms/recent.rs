//! VT, pauses and AF in the newest beats, by the rules that find them in a whole file.

use std::ops::Range;

use isoline_signal::{Beat, BeatClass, Condition, Waves};

use crate::analyser::DescribedBeat;
use crate::rhythm;

/// How far back VT and pauses are looked for, and how long after its end each still counts.
const NEAR_S: f64 = 12.0;
const VT_LASTS_S: f64 = 3.0;
const PAUSE_LASTS_S: f64 = 5.0;
/// AF is looked for less often and further back, and must have lasted a while.
const AF_EVERY: u64 = 10;
const FAR_S: f64 = 60.0;
const AF_LASTS_S: f64 = 10.0;
const SHORTEST_AF_S: f64 = 25.0;

pub struct Rhythm {
    pub vt: bool,
    pub pause: bool,
    pub af: bool,
}

#[derive(Default)]
pub struct Recent {
    rate_hz: f64,
    beats: Vec<Beat>,
    waves: Vec<Waves>,
    unreadable: Vec<Range<u64>>,
    /// How many of `beats` are too old to matter. They are dropped in bulk.
    stale: usize,
    seconds: u64,
    af: bool,
}

impl Recent {
    pub fn new(rate_hz: f64) -> Self {
        Self { rate_hz, ..Self::default() }
    }

    pub fn add(&mut self, described: &DescribedBeat) {
        self.beats.push(described.beat);
        self.waves.push(described.waves);
    }

    fn index(&self, position: f64) -> usize {
        self.beats.partition_point(|beat| beat.position < position)
    }

    pub fn forget_beats_before(&mut self, sample: u64) {
        self.stale = self.stale.max(self.index(sample as f64));
        if 2 * self.stale > self.beats.len() {
            self.beats.drain(..self.stale);
            self.waves.drain(..std::mem::take(&mut self.stale));
        }
    }

    pub fn judge(&mut self, second: &Range<u64>, is_readable: bool, described_to: f64) -> Rhythm {
        let rate_hz = self.rate_hz;
        let ago = |seconds: f64| second.end.saturating_sub((seconds * rate_hz) as u64);
        self.unreadable.extend((!is_readable).then(|| second.clone()));
        self.unreadable.retain(|stretch| stretch.end > ago(FAR_S));
        self.forget_beats_before(ago(FAR_S));
        let end = self.index(described_to.min(second.end as f64)).max(self.stale);

        let near = &self.beats[self.index(ago(NEAR_S) as f64).clamp(self.stale, end)..end];
        let is_wide = |beat: &Beat| matches!(beat.class, BeatClass::Ventricular | BeatClass::Fusion);
        // Most seconds have neither, and are spared the search.
        let is_eventful = near.windows(3).any(|run| run.iter().all(is_wide))
            || near.windows(2).any(|pair| pair[1].position - pair[0].position >= rhythm::PAUSE_S * rate_hz);
        let found = if is_eventful { rhythm::episodes(near, &self.unreadable, rate_hz) } else { Vec::new() };
        let has = |kind, lasts_s| found.iter().any(|it| it.kind == kind && it.samples.end >= ago(lasts_s));

        self.seconds += 1;
        if self.seconds.is_multiple_of(AF_EVERY) {
            let (beats, waves) = (&self.beats[self.stale..end], &self.waves[self.stale..end]);
            let is_af = |it: &isoline_signal::Episode| {
                it.kind == Condition::Af
                    && it.samples.end >= ago(AF_LASTS_S)
                    && (it.samples.end - it.samples.start) as f64 >= SHORTEST_AF_S * rate_hz
                    && !rhythm::has_p_waves(beats, waves, &it.samples)
            };
            self.af = !rhythm::has_p_waves(beats, waves, &(ago(SHORTEST_AF_S)..second.end))
                && rhythm::episodes(beats, &self.unreadable, rate_hz).iter().any(is_af);
        }
        // An asystole that is over before its alarm counts as a pause.
        let pause = has(Condition::Pause, PAUSE_LASTS_S) || has(Condition::Asystole, PAUSE_LASTS_S);
        Rhythm { vt: has(Condition::Vt, VT_LASTS_S), pause, af: self.af }
    }
}
