"""Scores wave marks against those of the QT database or LUDB, and for LUDB the axis and absent P waves too.

Errors are pooled over beats, and a mark more than 150 ms away counts as not found. LUDB is labelled lead by lead: with
`--lead all` the reference is lead II's.
"""

from pathlib import Path

import numpy as np
import wfdb
from numpy.typing import NDArray

from ._job import Analysis, Job

Table = NDArray[np.float64]

TOLERANCE_MS = 150
# The columns of the beat table, and those of `read_marks`.
MARKS = {"p_on": 0, "p_peak": 1, "p_off": 2, "qrs_on": 3, "qrs_off": 5, "t_peak": 7, "t_off": 8}
AXES_DEG = {
    "left axis deviation": (-180, 0),
    "horizontal": (0, 30),
    "normal": (30, 70),
    "vertical": (70, 90),
    "right axis deviation": (90, 180),
}
AXIS_MARGIN_DEG = 15


def read_marks(record: Path, annotator: str) -> Table:
    """For each beat the onset, peak and end of P, QRS and T in seconds. What is not labelled is NaN."""
    labels = wfdb.rdann(str(record), annotator)
    symbols, times_s = ["", *labels.symbol, ""], np.r_[0, labels.sample, 0] / wfdb.rdheader(str(record)).fs
    beats, p_wave = [], [np.nan] * 3
    for i, symbol in enumerate(symbols):
        if symbol in ("", "(", ")", "u"):
            continue
        onset_s = times_s[i - 1] if symbols[i - 1] == "(" else np.nan
        wave = [onset_s, times_s[i], times_s[i + 1] if symbols[i + 1] == ")" else np.nan]
        if symbol == "p":
            p_wave = wave
        elif symbol != "t":
            beats.append([*(p_wave if wave[1] - p_wave[1] < 0.6 else [np.nan] * 3), *wave, *[np.nan] * 3])
            p_wave = [np.nan] * 3
        elif beats and wave[1] - beats[-1][4] < 0.8:
            beats[-1][6:] = wave
    return np.array(beats).reshape(-1, 9)


def errors_ms(reference: Table, analysis: Analysis) -> Table:
    """By labelled beat and mark: NaN without a label, and infinite where the mark was not found."""
    columns = ["time", *MARKS]
    rows = [[float(beat[f"{name}_s"] or "inf") for name in columns] for beat in analysis.beats]
    found = np.array(rows or [[np.inf] * len(columns)])
    nearest = np.abs(found[:, 0] - reference[:, 4:5]).argmin(axis=1)
    errors: Table = 1000 * (found[nearest, 1:] - reference[:, list(MARKS.values())])
    errors[np.abs(errors) > TOLERANCE_MS] = np.inf
    return errors


def report_marks(errors: dict[str, Table]) -> None:
    print(f"{'mark':<10}{'labels':>8}{'found %':>9}{'bias ms':>9}{'SD ms':>8}  worst records")
    for column, mark in enumerate(MARKS):
        labelled = {name: table[~np.isnan(table[:, column]), column] for name, table in errors.items()}
        pooled = np.concatenate(list(labelled.values()))
        found = pooled[np.isfinite(pooled)]
        if len(found):
            worst = sorted(labelled, key=lambda name: -(np.minimum(np.abs(labelled[name]), TOLERANCE_MS) ** 2).sum())
            figures = f"{len(pooled):>8}{100 * len(found) / len(pooled):>9.1f}{found.mean():>9.1f}{found.std():>8.1f}"
            print(f"{mark:<10}{figures}  {' '.join(worst[:4])}")


def report_diagnoses(analyses: dict[Path, Analysis]) -> None:
    misses_deg, fibrillating = [], []
    for record, analysis in analyses.items():
        notes, axis_deg = " ".join(wfdb.rdheader(str(record)).comments), analysis.summary["axis_deg"]
        for diagnosis, (low, high) in AXES_DEG.items():
            if f"axis of the heart: {diagnosis}" in notes:
                misses_deg.append(np.inf if axis_deg is None else max(low - axis_deg, axis_deg - high))
        if "Atrial fibrillation" in notes:
            fibrillating.append(analysis)
    measured = sum(analysis.summary["qt_ms"] is not None for analysis in analyses.values())
    print(f"measured  {measured} of {len(analyses)} records have a QT")
    if np.isfinite(misses_deg).any():
        inside, near = (sum(miss <= margin for miss in misses_deg) for margin in (0, AXIS_MARGIN_DEG))
        print(f"axis      {near} of {len(misses_deg)} within {AXIS_MARGIN_DEG}° of the diagnosed range, {inside} in it")
    if fibrillating:
        marked = [bool(beat["p_peak_s"]) for analysis in fibrillating for beat in analysis.beats]
        with_pr = sum(analysis.summary["pr_ms"] is not None for analysis in fibrillating)
        print(f"af        {sum(marked)} of {len(marked)} beats have a P, {with_pr} of {len(fibrillating)} records a PR")


def run(job: Job) -> None:
    is_ludb = any(job.folder.glob("*.ii"))
    analyses = {record: job.analyze(record) for record in job.records("ii" if is_ludb else "q1c")}
    errors = {}
    for record, analysis in analyses.items():
        annotator = analysis.summary["leads"][0]["name"].lower() if is_ludb else "q1c"
        errors[record.name] = errors_ms(read_marks(record, annotator), analysis)
    report_marks(errors)
    if is_ludb:
        report_diagnoses(analyses)
