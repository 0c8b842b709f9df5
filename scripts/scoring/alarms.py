"""Scores the alarms of `isoline analyze`: how soon they follow each onset of VF or flutter, and how many are false.

An onset counts if the fibrillation lasts 5 s and none came in the 10 s before. It is caught if `vf` or `vt` is raised
within 10 s, or is still active. An alarm is false if no rhythm that would explain it is labelled in the 15 s before.
"""

from collections import Counter
from pathlib import Path

import wfdb

from ._job import Job

Span = tuple[float, float]

FIBRILLATION = {"VF", "VFIB", "VFL"}
EXPLAINED_BY = {"vf": FIBRILLATION | {"VT"}, "vt": FIBRILLATION | {"VT"}, "asystole": {"ASYS"}}
SHORTEST_S, WITHIN_S, LOOK_BACK_S = 5.0, 10.0, 15.0


def spans(record: Path, rhythms: set[str]) -> list[Span]:
    """Where one of these rhythms is labelled. A label of noise does not end a rhythm."""
    marks = wfdb.rdann(str(record), "atr")
    found: list[Span] = []
    for sample, symbol, note in zip(marks.sample, marks.symbol, marks.aux_note, strict=True):
        name = {"[": "(VF", "]": "(N"}.get(symbol, note.rstrip("\0"))
        is_open = bool(found) and found[-1][1] == float("inf")
        if name[:1] == "(" and name != "(NOISE" and (name[1:] in rhythms) != is_open:
            time_s = sample / marks.fs
            found.append((found.pop()[0], time_s) if is_open else (time_s, float("inf")))
    return found


def onsets(record: Path) -> list[float]:
    found = spans(record, FIBRILLATION)
    ends = [-WITHIN_S] + [end for _, end in found]
    return [a for (a, b), before in zip(found, ends, strict=False) if b - a >= SHORTEST_S and a - before >= WITHIN_S]


def run(job: Job) -> None:
    columns = ["onsets", "caught", *(f"false {kind}" for kind in EXPLAINED_BY), "other"]
    print(f"{'record':<10}" + "".join(f"{column:>16}" for column in columns))
    total: Counter[str] = Counter()
    hours = 0.0
    for record in job.records("atr"):
        summary = job.analyze(record).summary
        alarms, hours = summary["alarms"], hours + summary["duration_s"] / 3600
        ventricular = [(it["at_s"], it["end_s"] or float("inf")) for it in alarms if it["kind"] in ("vf", "vt")]
        counts = Counter(other=sum(it["kind"] not in EXPLAINED_BY for it in alarms))
        for onset_s in onsets(record):
            counts["onsets"] += 1
            counts["caught"] += any(a <= onset_s + WITHIN_S and b > onset_s + SHORTEST_S for a, b in ventricular)
        for kind, rhythms in EXPLAINED_BY.items():
            labelled = spans(record, rhythms)
            for at_s in (it["at_s"] for it in alarms if it["kind"] == kind):
                counts[f"false {kind}"] += not any(a <= at_s <= b + LOOK_BACK_S for a, b in labelled)
        total.update(counts)
        print(f"{record.name:<10}" + "".join(f"{counts[column]:>16}" for column in columns))
    print(f"{'all':<10}" + "".join(f"{total[column]:>16}" for column in columns))
    print(f"{'an hour':<42}" + "".join(f"{total[column] / hours:>16.1f}" for column in columns[2:]))
