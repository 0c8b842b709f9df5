"""Scores the statements against the diagnoses of Chapman's records or LUDB's, by record. Give it `--lead all`.

A normal record has a sinus rhythm, and no other diagnosis but an axis that is not deviated. The diagnoses are not
complete, so a statement without one need not be false. The arm leads of each record are also swapped, to see how often
that is noticed.
"""

import json
import tempfile
from argparse import ArgumentParser
from pathlib import Path

import numpy as np
import wfdb

from ._job import Job

# SNOMED codes for Chapman, and words for LUDB.
DIAGNOSES = {
    "first_degree_av_block": ("270492004", "I degree AV block"),
    "rbbb": ("59118001", "Complete right bundle"),
    "lbbb": ("164909002", "Complete left bundle"),
    "st_elevation": ("164931005", "164930006", "STEMI:"),
    "st_depression": ("429622005",),
    "long_qt": ("111975006",),
    "left_axis": ("39732003", "Electric axis of the heart: left"),
    "right_axis": ("47665007", "Electric axis of the heart: right"),
    "low_voltage": ("251146004",),
    "limb_leads_swapped": (),
}
NORMAL = (
    *("426783006", "426177001", "427084000", "Rhythm: Sinus"),
    *(f"Electric axis of the heart: {axis}" for axis in ("normal", "vertical", "horizontal")),
)


def diagnoses(record: Path) -> list[str]:
    lines = [line[1:].strip() for line in record.with_suffix(".hea").read_text().splitlines() if line.startswith("#")]
    codes = [code for line in lines if line.startswith("Dx:") for code in line[3:].strip().split(",")]
    return codes or [line for line in lines if not line.startswith("<")]


def with_arms_swapped(job: Job, record: Path) -> list[str]:
    original = wfdb.rdrecord(str(record))
    # I is inverted, II and III change places, and so do aVR and aVL.
    leads = original.p_signal[:, [0, 2, 1, 4, 3, *range(5, 12)]] * np.r_[-1, np.ones(11)]
    with tempfile.TemporaryDirectory(prefix="isoline-score-") as scratch:
        path = Path(scratch) / "swapped"
        lines = [f"swapped.dat 16 1000/mV 16 0 0 0 0 {name}" for name in original.sig_name]
        path.with_suffix(".hea").write_text("\n".join([f"swapped 12 {original.fs} {len(leads)}", *lines, ""]))
        (1000 * np.nan_to_num(leads)).round().astype("<i2").tofile(path.with_suffix(".dat"))
        return list(json.loads(job.output("analyze", path, "--json"))["statements"])


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--no-swap", action="store_true", help="do not try swapped leads, which takes the longest")


def run(job: Job) -> None:
    summaries = {record: json.loads(job.output("analyze", record, "--json")) for record in job.records("hea")}
    labels = {record: diagnoses(record) for record in summaries}
    normal = {record for record, own in labels.items() if all(label.startswith(NORMAL) for label in own)}
    print(f"{'statement':<24}{'diagnosed':>10}{'stated':>8}{'both':>6}{'F1 %':>7}{'on normal':>11}")
    for name, marks in DIAGNOSES.items():
        diagnosed = {record for record, own in labels.items() if any(label.startswith(marks) for label in own)}
        stated = {record for record, summary in summaries.items() if name in summary["statements"]}
        both = len(diagnosed & stated)
        f1 = f"{200 * both / (len(diagnosed) + len(stated)):.1f}" if diagnosed else "-"
        print(f"{name:<24}{len(diagnosed):>10}{len(stated):>8}{both:>6}{f1:>7}{len(stated & normal):>11}")
    print(f"normal    {sum(bool(summaries[it]['statements']) for it in normal)} of {len(normal)} have a statement")
    print(
        f"measured  {sum(it['qrs_ms'] is not None for it in summaries.values())} of {len(summaries)} have a median beat"
    )
    if not job.options.no_swap:
        noticed = sum("limb_leads_swapped" in with_arms_swapped(job, record) for record in summaries)
        print(f"swapped   {noticed} of {len(summaries)} are noticed")
