"""Scores `isoline beats` against the reference beats of a PhysioNet folder, worst records first.

Beats match one to one within 150 ms, and counts are pooled over the records. Nothing inside marked ventricular
flutter is scored.
"""

import sys
from argparse import ArgumentParser
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import wfdb
from numpy.typing import NDArray

from ._job import Job

Times = NDArray[np.float64]

BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")
TOLERANCE_S = 0.15


@dataclass(frozen=True)
class Reference:
    beats_s: Times
    flutter_s: list[tuple[float, float]]

    def outside_flutter(self, times_s: Times) -> Times:
        for start, end in self.flutter_s:
            times_s = times_s[(times_s < start) | (times_s > end)]
        return times_s


@dataclass(frozen=True)
class Score:
    found: int = 0
    missed: int = 0
    false: int = 0

    def __add__(self, other: "Score") -> "Score":
        return Score(self.found + other.found, self.missed + other.missed, self.false + other.false)

    @property
    def f1_pct(self) -> float:
        total = 2 * self.found + self.missed + self.false
        return 200 * self.found / total if total else 100.0

    def row(self, name: str) -> str:
        return f"{name:<12}{self.found + self.missed:>8}{self.missed:>8}{self.false:>8}{self.f1_pct:>9.3f}"


def read_reference(record: Path, annotator: str = "atr") -> Reference:
    marks = wfdb.rdann(str(record), annotator)
    times_s = marks.sample / (marks.fs or wfdb.rdheader(str(record)).fs)
    symbols = np.array(marks.symbol)
    ends_s = times_s[symbols == "]"]
    flutter_s = [(start, min(ends_s[ends_s > start], default=np.inf)) for start in times_s[symbols == "["]]
    return Reference(times_s[np.isin(symbols, BEAT_SYMBOLS)], flutter_s)


def score(reference: Reference, detected_s: Times) -> Score:
    """With both lists in order, pairing the earliest that fit gives the most matches."""
    truth, detected = (reference.outside_flutter(times).tolist() for times in (reference.beats_s, detected_s))
    found = i = j = 0
    while i < len(truth) and j < len(detected):
        if abs(truth[i] - detected[j]) <= TOLERANCE_S:
            found, i, j = found + 1, i + 1, j + 1
        elif truth[i] < detected[j]:
            i += 1
        else:
            j += 1
    return Score(found, len(truth) - found, len(detected) - found)


def detect(job: Job, record: Path) -> Times:
    return np.array([float(line.split(",")[1]) for line in job.output("beats", record).splitlines()[1:]])


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--annotator", default="atr", help="the extension of the reference files (default: atr)")
    parser.add_argument("--min-f1", type=float, default=0.0, help="fail if the pooled F1 is below this percentage")


def report(scores: dict[str, Score], min_f1_pct: float) -> None:
    print(f"{'record':<12}{'beats':>8}{'missed':>8}{'false':>8}{'F1 %':>9}")
    for name in sorted(scores, key=lambda name: scores[name].f1_pct):
        print(scores[name].row(name))
    pooled = sum(scores.values(), Score())
    print(pooled.row("pooled"))
    if pooled.f1_pct < min_f1_pct:
        sys.exit(f"F1 is below {min_f1_pct} %")


def run(job: Job) -> None:
    annotator = job.options.annotator
    scores = {path.name: score(read_reference(path, annotator), detect(job, path)) for path in job.records(annotator)}
    report(scores, job.options.min_f1)
