//! Where the waveform is that of VF or of a fast VT. It uses no beats, which mean nothing in fibrillation.

use std::collections::VecDeque;
use std::ops::Range;

use isoline_dsp_core::fibrillation::Chances;

use crate::timeline::Claim;

/// The chance of a ventricular rhythm is averaged over so many seconds, and must pass these to start and to go on.
const AVERAGED_SECONDS: usize = 4;
const CHANCE_TO_START: f32 = 0.75;
const CHANCE_TO_GO_ON: f32 = 0.3;
/// Flutter lies between VT and VF, so an episode keeps its kind until the other is so many times as likely.
const ODDS_TO_CHANGE: f32 = 3.0;
/// An episode is dated back over suspect seconds in a row, but no further than this.
const EARLIEST_ONSET_S: f64 = 7.0;

#[derive(Default)]
pub struct Ventricular {
    /// The newest seconds' first samples and chances, oldest first.
    recent: [(u64, Chances); AVERAGED_SECONDS],
    suspect_from: Option<u64>,
    /// VF or VT, while an episode goes on.
    kind: Option<Claim>,
    claimed_to: u64,
    /// The first samples of the newest seconds that could not be read.
    spoilt: VecDeque<u64>,
    was_likely: bool,
}

pub fn is_suspect(chances: Chances) -> bool {
    chances.vt + chances.vf > 0.5
}

impl Ventricular {
    /// VF or VT, while an episode goes on.
    pub fn kind(&self) -> Option<Claim> {
        self.kind
    }

    /// Takes the next second, and gives the stretch that is now known to be VF or VT. A new episode starts no earlier
    /// than the sample `floor`. The network is unsure of the second in which an episode starts or ends, so if that
    /// cannot be read it belongs to the episode.
    pub fn follow(
        &mut self,
        second: &Range<u64>,
        now: Chances,
        is_readable: bool,
        floor: u64,
        rate_hz: f64,
    ) -> Option<(Claim, Range<u64>)> {
        self.recent.rotate_left(1);
        self.recent[AVERAGED_SECONDS - 1] = (second.start, now);
        self.suspect_from = is_suspect(now).then(|| self.suspect_from.unwrap_or(second.start));
        let vt = self.recent.iter().map(|(_, chances)| chances.vt).sum::<f32>() / AVERAGED_SECONDS as f32;
        let vf = self.recent.iter().map(|(_, chances)| chances.vf).sum::<f32>() / AVERAGED_SECONDS as f32;
        let earliest = second.start.saturating_sub((EARLIEST_ONSET_S * rate_hz) as u64).max(floor);
        self.spoilt.retain(|start| *start >= earliest);
        self.spoilt.extend((!is_readable).then_some(second.start));
        let is_likely = now.vt + now.vf > CHANCE_TO_GO_ON;
        let is_edge = std::mem::replace(&mut self.was_likely, is_likely) && !is_readable;
        let before = self.kind;
        let needed = if before.is_some() { CHANCE_TO_GO_ON } else { CHANCE_TO_START };
        let is_vf = match before {
            Some(Claim::Vf) => ODDS_TO_CHANGE * vf > vt,
            Some(_) => vf > ODDS_TO_CHANGE * vt,
            None => vf > vt,
        };
        let kind = if is_vf { Claim::Vf } else { Claim::Vt };
        self.kind = (vt + vf > needed).then_some(kind);

        let start = match before {
            _ if self.kind.is_none() => return None,
            None => {
                let onset = self.recent[0].0.min(self.suspect_from.unwrap_or(u64::MAX)).max(earliest).min(second.start);
                let is_just_before = |start: &u64| *start < onset && ((onset - start) as f64) < 1.5 * rate_hz;
                self.spoilt.iter().copied().find(is_just_before).unwrap_or(onset)
            }
            // The average outlasts the episode, which ends with its last likely second.
            Some(before) if before == kind && !is_likely && !is_edge => return None,
            Some(_) => self.claimed_to,
        };
        self.claimed_to = second.end;
        Some((kind, start..second.end))
    }

    /// Gives the rest of an episode that lasts to the `end` of the stream.
    pub fn finish(&self, end: u64, rate_hz: f64) -> Option<(Claim, Range<u64>)> {
        // The last two seconds are judged with half of their surroundings.
        let is_open = (end - self.claimed_to.min(end)) as f64 <= 2.5 * rate_hz;
        self.kind.filter(|_| is_open).map(|kind| (kind, self.claimed_to..end))
    }
}
