//! What the leads that have a vote show together in one second, beside what is usual for each.

use isoline_dsp_core::excerpt::LeadFacts;
use isoline_dsp_core::fibrillation::Chances;
use isoline_dsp_core::observer::LeadSecond;
use isoline_dsp_core::quality::Waveform;
use isoline_signal::Quality;

use super::ventricular::is_suspect;

/// The share of its vote that a lead of pure noise loses.
const NOISE_DISTRUST: f32 = 0.8;
/// Finer waves are asystole. This is in millivolts, or else a share of the QRS.
const FINEST_VF: f32 = 0.1;
/// These shares of the usual QRS are the most that a still baseline moves, and the largest beat that is only its noise.
const STILL_SHARE: f32 = 0.6;
const FALSE_BEAT_SHARE: f32 = 0.2;
/// A baseline that moves by this share in most moments has more on it than P waves.
const RESTLESS_SHARE: f32 = 0.33;
/// An electrode that comes off takes the baseline with it. These are in usual QRS sizes: for a baseline that moves, for
/// one that stands as an amplifier at its limit does, and for a constant one.
const FARTHEST_BASELINE: f32 = 2.0;
const FARTHEST_STANDING: f32 = 0.7;
const FARTHEST_CONSTANT: f32 = 0.5;
const STANDING_SHARE: f32 = 0.05;
/// A swing of the baseline by so many usual QRS sizes overloads an amplifier, which then hides the beats for a while.
const OVERLOADING_SWING: f32 = 0.9;
const RECOVERY_SECONDS: u32 = 5;
/// So soon after a ventricular waveform, a jolt of so many usual QRS sizes is a shock.
const SHOCK_WITHIN_SECONDS: u32 = 10;
const SHOCK_SIZE: f32 = 2.0;
const SHOCK_BLINDS_SECONDS: u32 = 2;
/// For a while after that, a flat line is asystole wherever it lies, and a beat in so much doubt and of up to
/// this share of the usual QRS is the baseline's settling.
const SETTLING_SECONDS: u32 = 20;
const DOUBT_AFTER_SHOCK: f32 = 2.5;
const FALSE_BEAT_SHARE_AFTER_SHOCK: f32 = 0.45;
/// Noise only adds to a size, so noisy seconds teach the usual sizes only after so many without a good one.
const NOISY_SECONDS_TO_LEARN: u32 = 20;
/// A lead in which fewer of the moments were constant has noise. A body never takes that away, but a dropout does.
const NOISY_CONSTANT_SHARE: f32 = 0.3;
/// Hum that was there with the beats may grow by this factor, and the baseline under it still be judged.
const HUM_GROWTH: f32 = 1.5;
/// The log odds of a wrong beat at which a lead becomes unreadable, and below which it is readable again.
const DOUBT_TO_LOSE: f32 = 0.0;
const DOUBT_TO_REGAIN: f32 = -1.0;
/// The weight of each good second in what is usual.
const LEARNING_RATE: f32 = 0.2;

pub struct Signs {
    pub chances: Chances,
    /// In some lead the beats can be relied on, or the baseline is quiet, though the waves may be too noisy to measure.
    pub is_readable: bool,
    /// Every attached lead is nothing but hum.
    pub is_swamped: bool,
    /// Every attached lead that had beats is quiet.
    pub is_still: bool,
    /// No lead that has a vote is attached.
    pub is_detached: bool,
    /// A lead that was attached is off.
    pub misses_a_lead: bool,
}

/// What is remembered of one lead.
#[derive(Clone)]
struct LeadMemory {
    calibrated: bool,
    /// The mean of its readable seconds with beats.
    usual: Option<Waveform>,
    /// A lead that was never connected is not missed.
    was_attached: bool,
    is_readable: bool,
    is_swung: bool,
    seconds_to_recover: u32,
    seconds_to_settle: u32,
    noisy_seconds: u32,
}

pub struct SignReader {
    leads: Vec<LeadMemory>,
    /// The leads may be other signals than an ECG, so each must show beats before it can show fibrillation.
    pub needs_beats: bool,
    shock_window_seconds: u32,
}

impl LeadMemory {
    /// Whether the lead lies where its baseline did while it had beats.
    fn is_at_rest(&self, lead: &LeadSecond) -> bool {
        lead.waveform.zip(self.usual).is_some_and(|(now, usual)| {
            let farthest = match now.peak_to_peak {
                0.0 if usual.constant_share < NOISY_CONSTANT_SHARE => 0.0,
                0.0 => FARTHEST_CONSTANT,
                size if size < STANDING_SHARE * usual.peak_to_peak && !self.is_after_shock() => FARTHEST_STANDING,
                _ => FARTHEST_BASELINE,
            };
            (now.level - usual.level).abs() < farthest * usual.peak_to_peak
        })
    }

    fn is_after_shock(&self) -> bool {
        self.seconds_to_settle > 0
    }

    fn has_recovered(&self) -> bool {
        match self.seconds_to_settle {
            0 => self.seconds_to_recover == 0,
            left => left + SHOCK_BLINDS_SECONDS < SETTLING_SECONDS,
        }
    }

    fn is_off(&self, lead: &LeadSecond) -> bool {
        lead.grade == Quality::Off && !self.is_at_rest(lead)
    }

    fn is_quiet(&self, lead: &LeadSecond, has_beats: bool) -> bool {
        let Some((now, usual)) = lead.waveform.zip(self.usual) else { return false };
        let is_blunt = |share: f32| now.qrs_band_peak_to_peak < share * usual.qrs_band_peak_to_peak;
        let is_calm = |share: f32| {
            let most = share * usual.peak_to_peak;
            now.motion < most && now.fuzz < most.max(HUM_GROWTH * usual.fuzz)
        };
        let is_small = match lead.grade {
            Quality::Clipped => false,
            // Slow flutter can pass for a good signal and give no beats, but it never rests, and is as sharp as they were.
            Quality::Good => !has_beats && (is_calm(RESTLESS_SHARE) || is_blunt(STILL_SHARE)),
            _ if has_beats && self.is_after_shock() && now.doubt > Some(DOUBT_AFTER_SHOCK) => {
                is_blunt(FALSE_BEAT_SHARE_AFTER_SHOCK) && is_calm(STILL_SHARE)
            }
            _ if has_beats => is_blunt(FALSE_BEAT_SHARE) && is_calm(STILL_SHARE),
            _ => is_blunt(STILL_SHARE) && is_calm(STILL_SHARE),
        };
        is_small && self.is_at_rest(lead) && self.has_recovered()
    }

    fn has_drifted(&self, lead: &LeadSecond, has_beats: bool) -> bool {
        !has_beats && lead.grade == Quality::Good && self.usual.is_some() && !self.is_at_rest(lead)
    }

    fn follow_readability(&mut self, lead: &LeadSecond) {
        let most_doubt = if self.is_readable { DOUBT_TO_LOSE } else { DOUBT_TO_REGAIN };
        let has_sure_beats = |now: Waveform| !now.is_swamped && now.doubt.is_some_and(|doubt| doubt < most_doubt);
        self.is_readable = lead.grade == Quality::Good || lead.waveform.is_some_and(has_sure_beats);
    }

    fn follow_overload(&mut self, lead: &LeadSecond, was_ventricular: bool) {
        let is_jolt = |(now, usual): (Waveform, Waveform)| now.peak_to_peak > SHOCK_SIZE * usual.peak_to_peak;
        let is_shock = was_ventricular && lead.waveform.zip(self.usual).is_some_and(is_jolt);
        self.seconds_to_settle = if is_shock { SETTLING_SECONDS } else { self.seconds_to_settle.saturating_sub(1) };
        let swing = |(now, usual): (Waveform, Waveform)| (now.level - usual.level).abs() / usual.peak_to_peak;
        let is_swung = lead.waveform.zip(self.usual).map(swing).is_some_and(|swing| swing > OVERLOADING_SWING);
        let is_new = is_swung && !self.is_swung;
        self.is_swung = is_swung;
        self.seconds_to_recover = if is_new { RECOVERY_SECONDS } else { self.seconds_to_recover.saturating_sub(1) };
    }

    fn learn(&mut self, lead: &LeadSecond) {
        let Some(now) = lead.waveform.filter(|_| self.is_readable) else { return };
        let usual = self.usual.get_or_insert(now);
        usual.fuzz += LEARNING_RATE * (now.fuzz - usual.fuzz);
        usual.constant_share += LEARNING_RATE * (now.constant_share - usual.constant_share);
        usual.level += LEARNING_RATE * (now.level - usual.level);
        self.noisy_seconds = if lead.grade == Quality::Good { 0 } else { self.noisy_seconds + 1 };
        if !(1..NOISY_SECONDS_TO_LEARN).contains(&self.noisy_seconds) {
            usual.peak_to_peak += LEARNING_RATE * (now.peak_to_peak - usual.peak_to_peak);
            usual.qrs_band_peak_to_peak += LEARNING_RATE * (now.qrs_band_peak_to_peak - usual.qrs_band_peak_to_peak);
        }
    }
}

impl SignReader {
    pub fn new(facts: &[LeadFacts]) -> Self {
        let memory = |lead: &LeadFacts| LeadMemory {
            calibrated: lead.calibrated,
            usual: None,
            was_attached: false,
            is_readable: true,
            is_swung: false,
            seconds_to_recover: 0,
            seconds_to_settle: 0,
            noisy_seconds: 0,
        };
        Self { leads: facts.iter().map(memory).collect(), needs_beats: false, shock_window_seconds: 0 }
    }

    pub fn read(&mut self, leads: &[LeadSecond], has_beats: bool) -> Signs {
        for (memory, lead) in self.leads.iter_mut().zip(leads) {
            memory.follow_readability(lead);
            memory.follow_overload(lead, self.shock_window_seconds > 0);
        }
        let chances = self.fused_chances(leads);
        let is_calm = !is_suspect(chances);
        self.shock_window_seconds =
            if is_calm { self.shock_window_seconds.saturating_sub(1) } else { SHOCK_WITHIN_SECONDS };
        let all = self.leads.iter().zip(leads);
        let mut attached = all.clone().filter(|(memory, lead)| lead.has_vote && !memory.is_off(lead));
        let mut witnesses = attached.clone().filter(|(memory, _)| memory.usual.is_some()).peekable();
        let is_swamped = |(_, lead): (_, &LeadSecond)| lead.waveform.is_some_and(|now| now.is_swamped);
        let signs = Signs {
            chances,
            is_readable: attached.clone().any(|(memory, _)| memory.is_readable),
            is_swamped: attached.clone().any(is_swamped) && attached.clone().all(is_swamped),
            is_still: is_calm
                && witnesses.peek().is_some()
                && witnesses.all(|(memory, lead)| memory.is_quiet(lead, has_beats)),
            is_detached: is_calm && attached.all(|(memory, lead)| memory.has_drifted(lead, has_beats)),
            misses_a_lead: all.clone().any(|(memory, lead)| memory.was_attached && memory.is_off(lead)),
        };
        for (memory, lead) in self.leads.iter_mut().zip(leads) {
            memory.was_attached |= memory.is_readable && (lead.has_vote || !lead.is_main);
            if has_beats && is_calm {
                memory.learn(lead);
            }
        }
        signs
    }

    fn fused_chances(&self, leads: &[LeadSecond]) -> Chances {
        let mut sum = Chances::default();
        let mut votes = f32::MIN_POSITIVE;
        let voters = self.leads.iter().zip(leads).filter(|(_, lead)| lead.has_vote);
        for (memory, lead) in voters.filter(|(memory, _)| memory.usual.is_some() || !self.needs_beats) {
            let scale = if memory.calibrated { 1.0 } else { memory.usual.map_or(0.0, |usual| usual.peak_to_peak) };
            if let Some(now) = lead.waveform.filter(|now| now.peak_to_peak > FINEST_VF * scale) {
                let trust = 1.0 - NOISE_DISTRUST * now.chances.noise;
                sum.vt += trust * now.chances.vt;
                sum.vf += trust * now.chances.vf;
                votes += trust;
            }
        }
        Chances { noise: 0.0, vt: sum.vt / votes, vf: sum.vf / votes }
    }
}
