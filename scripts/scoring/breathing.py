"""Scores the breathing rate of whole records against their `.breath` marks.

The reference is a minute over the median time between marks. A folder with no marks has only its slowest rate reported,
among the records whose heart is fast.
"""

import json

import numpy as np
import wfdb

from ._job import Job

TOLERANCE_PER_MIN = 2
FAST_BPM = 110


def run(job: Job) -> None:
    summaries = {record: json.loads(job.output("analyze", record, "--json")) for record in job.records("hea")}
    errors, under_load = [], []
    for record, summary in summaries.items():
        found = summary["breaths_per_min"]
        line = f"{record.name:<28}{'absent' if found is None else f'{found:.1f}':>7}"
        if found is not None and summary["heart_rate_bpm"] > FAST_BPM:
            under_load.append(found)
        if record.with_suffix(".breath").exists():
            marks = wfdb.rdann(str(record), "breath")
            marked = 60 * marks.fs / np.median(np.diff(marks.sample))
            errors.append(np.nan if found is None else abs(found - marked))
            line += f"  marked {marked:.1f}"
        print(line)
    if errors:
        right, absent = sum(error <= TOLERANCE_PER_MIN for error in errors), int(np.isnan(errors).sum())
        print(
            f"records   {len(errors)} with marks: {right} right, {len(errors) - right - absent} wrong, {absent} absent"
        )
    if under_load:
        print(f"slowest   {min(under_load):.1f} a minute with a fast heart")
