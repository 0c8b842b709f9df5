//! Joins streams and files to the analysis: it chooses the leads, and blanks those that are off.

use isoline_dsp::alarms::Limits;
use isoline_dsp::analyser::{Analyser, News};
use isoline_dsp::beats::MIN_RATE_HZ;
use isoline_dsp::excerpt::LeadFacts;
use isoline_dsp::limb::Limb;
use isoline_signal::{Event, Lead};

use crate::Error;
use crate::lead_choice::choose_leads;

const MAX_MEASURED_LEADS: usize = 16;

/// The stream's indices of the leads that are graded and measured, the main ones first, and how many those are.
pub(crate) fn analysed_leads(leads: &[Lead], marked: &[usize], only: Option<usize>) -> (Vec<usize>, usize) {
    let mut chosen = only.map_or_else(|| choose_leads(leads, marked), |lead| vec![lead]);
    let main = chosen.len();
    let is_chest = |name: &str| matches!(name.as_bytes(), [.., b'V' | b'v', b'1'..=b'9']);
    for (index, lead) in leads.iter().enumerate().filter(|_| only.is_none()) {
        if !chosen.contains(&index) && (Limb::from_name(&lead.name).is_some() || is_chest(&lead.name)) {
            chosen.push(index);
        }
    }
    chosen.truncate(MAX_MEASURED_LEADS);
    (chosen, main)
}

pub(crate) fn facts(lead: &Lead) -> LeadFacts {
    let rails = lead.rails.map(|(low, high)| [low, high].map(|count| lead.scaled(count)));
    let rails = rails.map(|[one, other]| [one.min(other), one.max(other)]);
    LeadFacts { name: lead.name.clone(), calibrated: lead.mv_per_count.is_some(), rails }
}

pub(crate) fn check_rate(rate_hz: f64) -> Result<(), Error> {
    if rate_hz < MIN_RATE_HZ { Err(Error::RateTooLow { rate_hz, min_hz: MIN_RATE_HZ }) } else { Ok(()) }
}

/// Makes the samples missing where `lead` was off. `row` starts at the sample `first`.
pub(crate) fn blank(row: &mut [f32], first: u64, lead: usize, leads_off: &[Event]) {
    let end = first + row.len() as u64;
    for off in leads_off.iter().filter(|off| off.lead.is_none_or(|off| off == lead)) {
        let within = |sample: u64| (sample.clamp(first, end) - first) as usize;
        row[within(off.start)..within(off.start.saturating_add(off.length))].fill(f32::NAN);
    }
}

pub(crate) struct Engine {
    analyser: Analyser,
    /// The stream's index of the first sample that the analyser saw.
    origin: u64,
    next: u64,
}

impl Engine {
    /// `chosen` is from [`analysed_leads`].
    pub fn new(rate_hz: f64, leads: &[Lead], (chosen, main): &(Vec<usize>, usize), origin: u64) -> Result<Self, Error> {
        check_rate(rate_hz)?;
        let facts = chosen.iter().map(|&lead| facts(&leads[lead])).collect();
        Ok(Self { analyser: Analyser::new(rate_hz, facts, (0..*main).collect()), origin, next: origin })
    }

    pub fn set_limits(&mut self, limits: Limits) {
        self.analyser.set_limits(limits);
    }

    /// The index of the sample that must come next.
    pub fn next_sample(&self) -> u64 {
        self.next
    }

    /// Takes the next scaled samples of each analysed lead.
    pub fn push(&mut self, rows: &[Vec<f32>]) -> News {
        let mut news = News::default();
        self.analyser.push(&rows.iter().map(Vec::as_slice).collect::<Vec<_>>(), &mut news);
        self.next += rows.first().map_or(0, Vec::len) as u64;
        news.later_by(self.origin)
    }

    pub fn finish(self) -> News {
        let mut news = News::default();
        self.analyser.finish(&mut news);
        news.later_by(self.origin)
    }
}
