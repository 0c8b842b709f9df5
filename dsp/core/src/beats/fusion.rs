//! The leads' vote. Wherever one lead sees a beat, every lead's score counts by the trust that lead has earned:
//! beats that resemble each other, and few doubtful candidates. A lead with no recent beats has no say against one.

use std::collections::VecDeque;

use isoline_signal::{Beat, BeatClass};

use super::doubts::Doubts;
use super::tracker::REFRACTORY_TICKS;

/// Candidates from this long before to this long after a proposed beat are the same event.
const BEFORE_TICKS: i64 = 16;
const AFTER_TICKS: i64 = 9;
/// A beat can be all but invisible in one lead, so a no counts for less than a yes.
const SCORE_RANGE: [f32; 2] = [-4.0, 7.0];
/// The score of a lead with no candidate: when it expects no beat, and when it does (it may have come off).
const SILENT_SCORE: f32 = -4.0;
const SILENT_WHEN_DUE_SCORE: f32 = -1.0;
const DUE_SHARE_OF_RR: f32 = 0.85;
/// A clean lead that is this sure cannot be outvoted. In bigeminy, a lead that sees only every second beat finds a
/// steady rhythm, and earns more trust than the one that sees them all.
const CERTAIN_SCORE: f32 = 7.0;
const CLEAN_TRUST: f32 = 50.0;
const CLEAN_RR_TICKS: f32 = 50.0;
/// A lead loses its say after this many of its intervals with no beat.
const LAPSED_INTERVALS: f32 = 2.5;
/// The R peak is at a different time in each lead, so the one that gives the time changes only for a far better one.
const TAKE_OVER_TRUST: f32 = 3.0;
/// A lead with no visible beats can lock onto a steady ripple, which looks very trustworthy. So above 190 bpm a lead
/// yields to one that sees a slower rhythm.
const SUSPECT_RR_TICKS: f32 = 40.0;

/// A lead that has seen so many of the beats in a row has shown that it carries the heart.
const WITNESSED_BEATS: u32 = 3;
/// Changes of the witnesses that nobody takes make way beyond this many.
const MAX_CHANGES: usize = 4096;

/// The leads that have shown beats, as of the beat at the position `from`.
#[derive(Clone, Copy, Default)]
pub struct Witnesses {
    pub from: f64,
    /// A bit for each of the first 64 leads that has not.
    silent: u64,
}

impl Witnesses {
    pub fn contain(&self, lead: usize) -> bool {
        self.silent.checked_shr(lead as u32).is_none_or(|bits| bits & 1 == 0)
    }
}

/// One lead's verdict on a candidate, and its state after it.
#[derive(Clone, Copy)]
pub struct Vote {
    pub tick: i64,
    /// Of the R peak, in samples.
    pub position: f64,
    pub height: f32,
    /// Log-odds of a beat.
    pub score: f32,
    pub trust: f32,
    pub last_beat: Option<i64>,
    pub rr_ticks: f32,
    pub last_missing: Option<u64>,
}

#[derive(Clone, Default)]
struct Voter {
    votes: VecDeque<Vote>,
    /// The newest vote that is too old for the event in hand.
    earlier: Option<Vote>,
    /// Beats before this tick have been proposed.
    proposed: i64,
    /// How many of the newest beats it has seen in a row, until that makes it a witness.
    seen_beats: u32,
}

impl Voter {
    fn proposal(&self) -> Option<i64> {
        self.votes.iter().find(|vote| vote.score > 0.0 && vote.tick >= self.proposed).map(|vote| vote.tick)
    }

    fn forget_before(&mut self, tick: i64) {
        while let Some(vote) = self.votes.pop_front_if(|vote| vote.tick < tick) {
            self.earlier = Some(vote);
        }
    }

    fn best_vote(&self, tick: i64) -> Option<&Vote> {
        self.votes.iter().take_while(|vote| vote.tick <= tick + AFTER_TICKS).max_by(|a, b| a.score.total_cmp(&b.score))
    }

    fn support(&self, tick: i64) -> Option<f32> {
        let vote = self.best_vote(tick);
        let state = vote.or(self.earlier.as_ref())?;
        let intervals = (tick - state.last_beat?) as f32 / state.rr_ticks.max(REFRACTORY_TICKS as f32);
        let silent = if intervals < DUE_SHARE_OF_RR { SILENT_SCORE } else { SILENT_WHEN_DUE_SCORE };
        let score = vote.map_or(silent, |vote| vote.score.clamp(SCORE_RANGE[0], SCORE_RANGE[1]));
        (intervals < LAPSED_INTERVALS).then_some(state.trust * score)
    }
}

#[derive(Clone)]
pub struct Fusion {
    voters: Vec<Voter>,
    timing_lead: usize,
    last_beat: Option<Vote>,
    witnesses: Witnesses,
    pub changes: Vec<Witnesses>,
    pub doubts: Doubts,
}

impl Fusion {
    pub fn new(leads: usize) -> Self {
        Self {
            voters: vec![Voter::default(); leads],
            timing_lead: 0,
            last_beat: None,
            witnesses: Witnesses::default(),
            changes: Vec::new(),
            doubts: Doubts::default(),
        }
    }

    pub fn add(&mut self, lead: usize, vote: Vote) {
        let plausibility = (vote.rr_ticks / SUSPECT_RR_TICKS).min(1.0).powi(6);
        self.voters[lead].votes.push_back(Vote { trust: vote.trust * plausibility, ..vote });
    }

    /// Settles what it can, given that all votes before the tick `judged` are in.
    pub fn decide(&mut self, judged: i64, out: &mut Vec<Beat>) {
        let settled = judged - if self.voters.len() > 1 { AFTER_TICKS } else { 0 };
        while let Some(tick) = self.voters.iter().filter_map(Voter::proposal).min().filter(|&tick| tick < settled) {
            for voter in &mut self.voters {
                voter.forget_before(tick - BEFORE_TICKS);
                voter.proposed = tick + 1;
            }
            let refractory = self.last_beat.is_some_and(|last| tick - last.tick < REFRACTORY_TICKS);
            let mut votes = self.voters.iter().filter_map(|voter| voter.best_vote(tick));
            let is_certain = votes
                .any(|vote| vote.score > CERTAIN_SCORE && vote.trust > CLEAN_TRUST && vote.rr_ticks > CLEAN_RR_TICKS);
            let support: f32 = self.voters.iter().filter_map(|voter| voter.support(tick)).sum();
            if !refractory && (is_certain || support > 0.0) {
                out.extend(self.accept(tick));
            }
        }
        self.voters.iter_mut().for_each(|voter| voter.forget_before(settled - BEFORE_TICKS));
    }

    /// Until a lead is a witness for good, it is one for the beats that it sees.
    fn follow_witnesses(&mut self, tick: i64, position: f64) {
        let mut silent = 0;
        for (lead, voter) in self.voters.iter_mut().enumerate().take(64) {
            if voter.seen_beats < WITNESSED_BEATS {
                let sees = voter.best_vote(tick).is_some_and(|vote| vote.score > 0.0);
                voter.seen_beats = if sees { voter.seen_beats + 1 } else { 0 };
                silent |= u64::from(!sees) << lead;
            }
        }
        if silent != self.witnesses.silent {
            self.witnesses = Witnesses { from: position, silent };
            self.changes.drain(..self.changes.len().saturating_sub(MAX_CHANGES));
            self.changes.push(self.witnesses);
        }
    }

    fn accept(&mut self, tick: i64) -> Option<Beat> {
        let claim =
            |&(lead, vote): &(usize, Vote)| vote.trust * if lead == self.timing_lead { TAKE_OVER_TRUST } else { 1.0 };
        let (lead, vote) = (self.voters.iter().enumerate().rev())
            .filter_map(|(lead, voter)| Some((lead, *voter.best_vote(tick)?)))
            .filter(|(_, vote)| {
                vote.score > 0.0 && self.last_beat.is_none_or(|last| vote.tick - last.tick >= REFRACTORY_TICKS)
            })
            .max_by(|a, b| claim(a).total_cmp(&claim(b)))?;
        self.timing_lead = lead;
        self.follow_witnesses(tick, vote.position);
        self.doubts.add(&vote);
        let previous = self.last_beat.replace(vote);
        let after_gap = previous.is_none_or(|last| vote.last_missing.is_some_and(|at| at as f64 > last.position));
        Some(Beat { position: vote.position, class: BeatClass::Unknown, after_gap })
    }
}
