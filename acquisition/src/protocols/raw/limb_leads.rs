//! Keeps bare samples of leads I, II and III in step. Where a frame truly begins, II − I − III is only an offset and
//! noise; anywhere else it follows the heart.
//!
//! Each frame is compared with those that would begin one byte or more before it. Frames are held back only while one
//! of those rivals fits better, so a slip is mended from where it first showed.

use super::{Decoder, Evidence, Output, SampleFormat, StreamChanged, give_frame};

pub(super) const LIMB_LEADS: [&str; 3] = ["I", "II", "III"];
const MAX_FRAME_BYTES: usize = 12;
const MAX_HELD_FRAMES: usize = 1024;
/// Rounding alone gives less variance than this, in counts squared.
const MIN_NOISE: f64 = 1.0;
/// One alignment is clearly right if all others vary so many times as much.
const CLEAR_RATIO: f64 = 6.0;
const MIN_SURVEY_FRAMES: usize = 32;
/// A survey of this length holds a beat.
const SURVEY_S: f64 = 1.5;
const USUAL_RATE_HZ: f64 = 500.0;
/// Misfits are squared deviations, in units of the noise. No frame counts for more than the cap.
const MISFIT_CAP: f64 = 25.0;
const MISFIT: f64 = 9.0;
/// Taken off a rival's lead at each frame, so that chance never builds one up.
const HANDICAP: f64 = 2.0;
const PROOF: f64 = 12.0 * MISFIT_CAP;
/// A slip spoils so many frames before a rival can fit.
const SPOILT_FRAMES: usize = 2;
const TRACKING_FRAMES: f64 = 256.0;

fn residual(format: SampleFormat, frame: &[u8]) -> f64 {
    let lead = |index: usize| format.read(&frame[index * format.bytes()..][..format.bytes()]);
    lead(1) - lead(0) - lead(2)
}

/// The residual's mean and variance, at each alignment.
#[derive(Default)]
struct Survey {
    frames: usize,
    means: [f64; MAX_FRAME_BYTES],
    squares: [f64; MAX_FRAME_BYTES],
}

impl Survey {
    fn add(&mut self, residuals: impl Iterator<Item = f64>) {
        self.frames += 1;
        for ((residual, mean), squares) in residuals.zip(&mut self.means).zip(&mut self.squares) {
            let deviation = residual - *mean;
            *mean += deviation / self.frames as f64;
            *squares += deviation * (residual - *mean);
        }
    }

    fn balance(&self, alignment: usize) -> Balance {
        let noise = self.squares[alignment] / self.frames.max(1) as f64;
        Balance { offset: self.means[alignment], noise: noise.max(MIN_NOISE) }
    }

    fn beats(&self, alignment: usize, other: usize) -> bool {
        self.balance(alignment).noise * CLEAR_RATIO < self.balance(other).noise
    }

    fn clear_best(&self, alignments: usize) -> Option<usize> {
        (0..alignments).find(|&best| (0..alignments).all(|other| other == best || self.beats(best, other)))
    }
}

/// What the residual is while the leads are in step.
struct Balance {
    offset: f64,
    noise: f64,
}

impl Balance {
    fn misfit(&self, residual: f64) -> f64 {
        ((residual - self.offset).powi(2) / self.noise).min(MISFIT_CAP)
    }

    fn track(&mut self, residual: f64) {
        let limit = (MISFIT * self.noise).sqrt();
        let deviation = (residual - self.offset).clamp(-limit, limit);
        self.offset += deviation / TRACKING_FRAMES;
        self.noise = (self.noise + (deviation.powi(2) - self.noise) / TRACKING_FRAMES).max(MIN_NOISE);
    }
}

#[derive(Clone, Copy, Default)]
struct Rival {
    lead: f64,
    /// For how many frames it has led.
    frames: usize,
}

pub(super) struct LimbDecoder {
    format: SampleFormat,
    frame_bytes: usize,
    /// One frame that has been given, then all that has not.
    bytes: Vec<u8>,
    /// Frames that have been judged and not given.
    held: usize,
    balance: Balance,
    /// By how many bytes earlier their frames begin.
    rivals: [Rival; MAX_FRAME_BYTES],
    survey: Survey,
    survey_frames: usize,
}

impl LimbDecoder {
    /// With the offset of the first whole frame. `None` asks to see more.
    pub fn find(bytes: &[u8], evidence: Evidence, format: SampleFormat, rate_hz: Option<f64>) -> Option<(usize, Self)> {
        let frame_bytes = LIMB_LEADS.len() * format.bytes();
        let survey_frames = ((rate_hz.unwrap_or(USUAL_RATE_HZ) * SURVEY_S) as usize).clamp(128, 8192);
        let mut survey = Survey::default();
        let clear = bytes.windows(2 * frame_bytes - 1).step_by(frame_bytes).take(survey_frames).find_map(|window| {
            survey.add(window.windows(frame_bytes).map(|frame| residual(format, frame)));
            survey.clear_best(frame_bytes).filter(|_| survey.frames >= MIN_SURVEY_FRAMES)
        });
        if clear.is_none() && survey.frames < survey_frames && evidence == Evidence::Growing {
            return None;
        }
        // A flat signal does not show which lead is first, but may show where a sample begins.
        let better = || (0..frame_bytes).find(|&other| survey.frames >= MIN_SURVEY_FRAMES && survey.beats(other, 0));
        let start = clear.or_else(better).unwrap_or(0);
        let mut bytes = Vec::with_capacity((MAX_HELD_FRAMES + 4) * frame_bytes);
        bytes.resize(frame_bytes, 0);
        let (balance, rivals, survey) = (survey.balance(start), Default::default(), Survey::default());
        Some((start, Self { format, frame_bytes, bytes, held: 0, balance, rivals, survey, survey_frames }))
    }

    fn residual(&self, frame: usize, earlier_bytes: usize) -> f64 {
        residual(self.format, &self.bytes[(frame + 1) * self.frame_bytes - earlier_bytes..])
    }

    fn judge_next(&mut self, out: &mut dyn Output) {
        let mut residuals = [0.0; MAX_FRAME_BYTES];
        let residuals = &mut residuals[..self.frame_bytes];
        residuals.iter_mut().enumerate().for_each(|(earlier, value)| *value = self.residual(self.held, earlier));
        self.held += 1;
        self.survey.add(residuals.iter().copied());
        let own_misfit = self.balance.misfit(residuals[0]);
        for (rival, &residual) in self.rivals.iter_mut().zip(&*residuals) {
            let lead = rival.lead + own_misfit - self.balance.misfit(residual) - HANDICAP;
            let is_leading = lead > 0.0 && rival.frames < MAX_HELD_FRAMES;
            *rival = if is_leading { Rival { lead, frames: rival.frames + 1 } } else { Rival::default() };
        }
        if let Some(earlier) = self.rivals.iter().position(|rival| rival.lead > PROOF) {
            return self.realign(earlier, self.held - self.rivals[earlier].frames, out);
        }
        // The survey needs no offset, so it mends what a change of offset has hidden.
        if self.survey.frames == self.survey_frames {
            let survey = std::mem::take(&mut self.survey);
            if let Some(earlier @ 1..) = survey.clear_best(self.frame_bytes) {
                self.balance = survey.balance(earlier);
                return self.realign(earlier, self.held - 1, out);
            }
        }
        let doubtful = self.rivals.iter().map(|rival| rival.frames).max().unwrap_or(0);
        if doubtful == 0 {
            self.balance.track(residuals[0]);
        }
        self.give(self.sound_before(self.held - doubtful), out);
    }

    /// How many of the held frames before `end` remain without those that a slip there would have spoilt.
    fn sound_before(&self, end: usize) -> usize {
        let is_misfit = |frame: &usize| self.balance.misfit(self.residual(*frame, 0)) > MISFIT;
        end - (0..end).rev().take(SPOILT_FRAMES).take_while(is_misfit).count()
    }

    fn give(&mut self, frames: usize, out: &mut dyn Output) {
        for frame in self.bytes.chunks_exact(self.frame_bytes).skip(1).take(frames) {
            give_frame(self.format, frame, out);
        }
        self.bytes.drain(..frames * self.frame_bytes);
        self.held -= frames;
    }

    /// From the held frame `first` on, frames begin so many bytes earlier.
    fn realign(&mut self, earlier: usize, first: usize, out: &mut dyn Output) {
        let sound = self.sound_before(first);
        self.give(sound, out);
        out.realigned();
        // One frame at least is given up, as the slip may have been inside it.
        let lost = (first - sound).max(1);
        // The smaller slip is the likelier: a few bytes lost, or else a few too many.
        let extra = if 2 * earlier <= self.frame_bytes { 0 } else { self.frame_bytes };
        let skipped = lost * self.frame_bytes + extra - earlier;
        out.rejected(skipped);
        out.lost(lost as u64);
        self.bytes.drain(..skipped);
        (self.held, self.rivals, self.survey) = Default::default();
    }
}

impl Decoder for LimbDecoder {
    fn decode(&mut self, bytes: &[u8], out: &mut dyn Output) -> Result<(), StreamChanged> {
        for &byte in bytes {
            self.bytes.push(byte);
            while self.bytes.len() >= (self.held + 2) * self.frame_bytes {
                self.judge_next(out);
            }
        }
        Ok(())
    }

    fn finish(&mut self, out: &mut dyn Output) {
        self.give(self.held, out);
        out.rejected(self.bytes.len().saturating_sub(self.frame_bytes));
    }
}
