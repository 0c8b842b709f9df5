"""Scores the classes of `isoline analyze` against the reference beats of a PhysioNet folder, worst records first.

Missed and false beats count against a class. V called on a fusion or an unknown beat does not, nor S on an unknown one.
"""

import sys
from argparse import ArgumentParser
from pathlib import Path

import numpy as np
import wfdb
from numpy.typing import NDArray

from ._job import Job
from .beats import TOLERANCE_S, Times, read_reference

Classes = NDArray[np.int64]
Confusion = NDArray[np.int64]
"""A row for each true class and a column for each verdict, and one more of each for no beat."""

LETTERS = "NSVFQ"
N, S, V, F, Q, NO_BEAT = range(6)
CLASS_OF = {symbol: i for i, symbols in enumerate(("NLRBej", "AaJSn", "VEr", "F", "/fQ?")) for symbol in symbols}
EXCUSED = {S: [Q], V: [F, Q]}


def read_classes(record: Path, annotator: str = "atr") -> tuple[Times, Classes]:
    marks = wfdb.rdann(str(record), annotator)
    classes = np.array([CLASS_OF.get(symbol, NO_BEAT) for symbol in marks.symbol])
    times_s = marks.sample / (marks.fs or wfdb.rdheader(str(record)).fs)
    return times_s[classes != NO_BEAT], classes[classes != NO_BEAT]


def compare(job: Job, record: Path) -> Confusion:
    reference = read_reference(record)
    beats = job.analyze(record).beats
    scored = set(reference.outside_flutter(np.array([float(beat["time_s"]) for beat in beats])))
    found = [(float(beat["time_s"]), LETTERS.index(beat["class"])) for beat in beats if float(beat["time_s"]) in scored]
    truth = list(zip(*read_classes(record), strict=True))
    table = np.zeros((6, 6), np.int64)
    while truth or found:
        lead_s = (truth[-1][0] if truth else -np.inf) - (found[-1][0] if found else -np.inf)
        row = truth.pop()[1] if lead_s >= -TOLERANCE_S else NO_BEAT
        column = found.pop()[1] if lead_s <= TOLERANCE_S else NO_BEAT
        table[row, column] += 1
    return table


def counts(table: Confusion, kind: int) -> tuple[int, int, int]:
    """Right, missed and false."""
    right = int(table[kind, kind])
    called = table[:, kind].sum() - table[EXCUSED.get(kind, []), kind].sum()
    return right, int(table[kind].sum()) - right, int(called) - right


def figures_pct(table: Confusion, kind: int) -> tuple[float, float]:
    """Sensitivity and predictivity."""
    right, missed, false = counts(table, kind)
    return 100 * right / max(right + missed, 1), 100 * right / max(right + false, 1)


def report(tables: dict[str, Confusion]) -> Confusion:
    print(f"{'record':<10}" + "".join(f"{letter + ' right':>10}{'missed':>7}{'false':>6}" for letter in LETTERS[S:]))
    for name in sorted(tables, key=lambda name: np.trace(tables[name]) - tables[name].sum()):
        print(f"{name:<10}" + "".join("{:>10}{:>7}{:>6}".format(*counts(tables[name], kind)) for kind in (S, V, F, Q)))
    pooled: Confusion = np.sum(list(tables.values()), axis=0)
    for kind, letter in enumerate(LETTERS):
        sensitivity, predictivity = figures_pct(pooled, kind)
        print(
            f"{letter}: {pooled[kind].sum()} beats, sensitivity {sensitivity:.1f} %, predictivity {predictivity:.1f} %"
        )
    return pooled


def add_arguments(parser: ArgumentParser) -> None:
    for letter in LETTERS[S:]:
        parser.add_argument(
            f"--min-{letter.lower()}",
            type=float,
            default=0.0,
            help=f"fail if the sensitivity or predictivity of {letter} is below this percentage",
        )


def run(job: Job) -> None:
    pooled = report({path.name: compare(job, path) for path in job.records("atr")})
    for kind in (S, V, F, Q):
        least_pct = getattr(job.options, f"min_{LETTERS[kind].lower()}")
        if min(figures_pct(pooled, kind)) < least_pct:
            sys.exit(f"{LETTERS[kind]} is below {least_pct} %")
