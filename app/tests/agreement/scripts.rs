//! Scripts of rhythms and faults, each told by the live view, its file, `analyze`, review, the exports and the PDF.

use isoline_analysis::{Findings, Summary};
use isoline_review::Subject;
use isoline_signal::Condition::{self, Af, Asystole, LeadOff, Pause, Vf, Vt};
use isoline_signal::Priority;

use crate::accounts::{self, RECORDING};
use crate::invariants::{self, overlap};
use crate::support::Folder;
use crate::users::{Live, RATE_HZ, Review};

/// The simulator's rate varies from beat to beat, so its mean is not exact.
const RATE_TOLERANCE_BPM: f64 = 3.0;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Hrv {
    Given,
    Withheld,
}

/// A script, and what is true of it.
struct Case {
    /// It lasts no longer than the live view's history.
    script: &'static str,
    /// Each of these has an episode between two times in seconds. The red ones raise the only red alarms, in order.
    episodes: &'static [(Condition, f64, f64)],
    /// The mean rate, where the script has just one.
    bpm: Option<f64>,
    hrv: Hrv,
}

const CASES: &[Case] = &[
    Case { script: "sinus 70", episodes: &[], bpm: Some(72.0), hrv: Hrv::Given },
    Case { script: "pvc 70", episodes: &[], bpm: Some(72.0), hrv: Hrv::Given },
    Case { script: "bigeminy 70", episodes: &[], bpm: Some(72.0), hrv: Hrv::Withheld },
    Case { script: "af 90", episodes: &[(Af, 30.0, 60.0)], bpm: None, hrv: Hrv::Withheld },
    Case { script: "vf 40", episodes: &[(Vf, 10.0, 30.0)], bpm: None, hrv: Hrv::Withheld },
    Case { script: "sinus 40, vt 20, sinus 40", episodes: &[(Vt, 45.0, 55.0)], bpm: None, hrv: Hrv::Given },
    Case { script: "sinus 40, vf 20, sinus 40", episodes: &[(Vf, 45.0, 55.0)], bpm: Some(72.0), hrv: Hrv::Given },
    Case { script: "sinus 40, asystole 15, sinus 40", episodes: &[(Asystole, 45.0, 50.0)], bpm: None, hrv: Hrv::Given },
    Case { script: "sinus 40, pause 3, sinus 40", episodes: &[(Pause, 40.0, 43.0)], bpm: None, hrv: Hrv::Given },
    Case {
        script: "sinus 12, sinus 15 72 lead-off, sinus 60",
        episodes: &[(LeadOff, 15.0, 25.0)],
        bpm: Some(72.0),
        hrv: Hrv::Given,
    },
    Case { script: "sinus 40, sinus 30 72 motion muscle, sinus 40", episodes: &[], bpm: Some(72.0), hrv: Hrv::Given },
    Case {
        script: "sinus 20, vt 15 180, vf 20, asystole 20",
        episodes: &[(Vt, 25.0, 30.0), (Vf, 40.0, 50.0), (Asystole, 60.0, 70.0)],
        bpm: None,
        hrv: Hrv::Given,
    },
    Case {
        script: "af 50, vf 15, sinus 10 72 lead-off, pvc 20, sinus 15 72 motion",
        episodes: &[(Af, 20.0, 40.0), (Vf, 55.0, 60.0), (LeadOff, 68.0, 72.0)],
        bpm: None,
        hrv: Hrv::Withheld,
    },
];

/// One line for each finding that is not true of the script.
fn untruths(case: &Case, findings: &Findings, summary: &Summary) -> Vec<String> {
    let mut untruths = Vec::new();
    for &(kind, from_s, to_s) in case.episodes {
        let samples = (from_s * RATE_HZ) as u64..(to_s * RATE_HZ) as u64;
        if !findings.episodes.iter().any(|episode| episode.kind == kind && overlap(&episode.samples, &samples)) {
            untruths.push(format!("no {kind:?} from {from_s} to {to_s} s in {:?}", findings.episodes));
        }
    }
    let is_red = |kind: &Condition| kind.priority() == Priority::High;
    let raised: Vec<_> = findings.alarms.iter().map(|alarm| alarm.kind).filter(is_red).collect();
    if !case.episodes.iter().map(|episode| episode.0).filter(is_red).eq(raised.iter().copied()) {
        untruths.push(format!("the red alarms are {raised:?}"));
    }
    let is_near = |bpm: f64| summary.heart_rate_bpm.is_some_and(|found| (found - bpm).abs() <= RATE_TOLERANCE_BPM);
    if !case.bpm.is_none_or(is_near) {
        untruths.push(format!("the mean rate is {:?}", summary.heart_rate_bpm));
    }
    let hrv = match (summary.hrv.rmssd_ms, summary.hrv_withheld) {
        (Some(_), None) => Some(Hrv::Given),
        (None, Some(_)) => Some(Hrv::Withheld),
        _ => None,
    };
    if hrv != Some(case.hrv) {
        untruths.push(format!("HRV is {:?}, with the reason {:?}", summary.hrv, summary.hrv_withheld));
    }
    untruths
}

/// One line for each thing that is wrong, so that one run shows them all.
fn check(case: &Case) -> Vec<String> {
    let folder = Folder::new();
    let live = Live::record(case.script, folder.path(RECORDING));
    let mut review = Review::open(&folder.path(RECORDING));
    let summary = review.study(Subject::Figures, 0..review.findings().len).summary.unwrap();
    let reference = accounts::review(review.findings(), &summary);
    let mut others = vec![
        accounts::live_view(&live),
        accounts::hdf5(&folder, RECORDING),
        accounts::analyze(&folder),
        accounts::report(&folder),
    ];
    others.extend(accounts::exports(&folder));

    let mut faults = untruths(case, review.findings(), &summary);
    faults.extend(invariants::of_findings(review.findings()));
    faults.extend(invariants::of_live_view(&live));
    faults.extend(others.iter().flat_map(|account| account.differences(&reference)));
    faults.iter().map(|fault| format!("{:?}: {fault}", case.script)).collect()
}

#[test]
fn every_part_tells_the_same_true_story() {
    let faults: Vec<_> = CASES.iter().flat_map(check).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
