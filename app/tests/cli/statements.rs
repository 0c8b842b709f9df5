//! Statements against the simulator and the diagnoses of Chapman's records.

use serde_json::json;

use crate::support::{Folder, score};
use crate::waves::row;

#[test]
fn the_simulator_is_described_as_it_is_set() {
    let folder = Folder::new();
    for (options, expected) in [
        ("--rhythm sinus", json!([])),
        ("--rhythm pvc", json!([])),
        ("--rhythm af", json!([])),
        ("--rhythm flutter", json!([])),
        ("--rhythm avblock2", json!([])),
        ("--rhythm avblock3", json!([])),
        ("--rhythm paced", json!([])),
        ("--rhythm vt", json!([])),
        ("--st-mv 0.4", json!(["st_elevation"])),
        ("--st-mv=-0.3", json!(["st_depression"])),
        ("--rhythm avblock1", json!(["first_degree_av_block"])),
        ("--axis=-50", json!(["left_axis"])),
        ("--axis 130", json!(["right_axis"])),
        ("--r-mv 0.35 --s-mv 0.05 --t-mv 0.1 --p-mv 0.08", json!(["low_voltage"])),
    ] {
        for leads in ["I,II,III", "I,II,III,aVR,aVL,aVF,V1,V2,V3,V4,V5,V6"] {
            folder.run(&format!("simulate --out sim.h5 --force --seconds 10 --leads {leads} {options}")).success();
            let summary = folder.run("analyze sim.h5 --json").json();
            assert_eq!(summary["statements"], expected, "{options} in {leads}: {summary}");
        }
    }
}

#[test]
fn a_statement_is_put_in_words_and_needs_its_leads() {
    let folder = Folder::new();
    folder.run("simulate --out sim.h5 --seconds 10 --rhythm avblock1 --st-mv 0.4 --axis 130").success();
    let text = folder.run("analyze sim.h5").success();
    assert!(text.contains("First-degree AV block") && text.contains("Right axis deviation"), "{text}");
    assert_eq!(folder.run("analyze sim.h5 --json --lead II").json()["statements"], json!(["first_degree_av_block"]));
}

#[test]
fn one_lead_alone_must_show_a_large_st_shift() {
    let folder = Folder::new();
    for (st_mv, expected) in [(0.4, json!(["st_elevation"])), (0.15, json!([])), (-0.35, json!(["st_depression"]))] {
        folder.run(&format!("simulate --out sim.h5 --force --seconds 10 --leads II --st-mv={st_mv}")).success();
        assert_eq!(folder.run("analyze sim.h5 --json").json()["statements"], expected, "{st_mv} mV");
    }
}

#[test]
fn statements_agree_with_chapman_and_are_rare_on_normal_records() {
    let Some(report) = score("statements", "chapman", "--lead all") else { return };
    let share = |title| row(&report, title)[0] / row(&report, title)[1];
    assert!(row(&report, "rbbb")[3] >= 80.0 && row(&report, "first_degree_av_block")[3] >= 65.0, "{report}");
    assert!(share("normal") <= 0.08 && share("measured") >= 0.98 && share("swapped") >= 0.75, "{report}");
    assert!(row(&report, "limb_leads_swapped")[1] <= 3.0, "{report}");
}
