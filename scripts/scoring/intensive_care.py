"""Scores the alarms of `isoline analyze` on the 2015 PhysioNet Challenge, cut so that the monitor's alarm is at 70 s.

With limits of 45 and 130 bpm, an alarm is raised if one of its kind is active from 16 s before the monitor's to 6 s
after it. VF and VT stand for each other, asystole or a pause for bradycardia, and VT for tachycardia. The score is
(TP + TN) / (TP + TN + FP + 5 FN).
"""

import csv
import json
import sys
from argparse import ArgumentParser
from collections import Counter, defaultdict

from ._job import Job

WINDOW_S = (54.0, 76.0)
ANSWERED_BY = {
    "Asystole": {"asystole"},
    "Bradycardia": {"bradycardia", "asystole", "pause"},
    "Tachycardia": {"tachycardia", "vt"},
    "Ventricular_Flutter_Fib": {"vf", "vt"},
    "Ventricular_Tachycardia": {"vf", "vt"},
}
OUTCOMES = {(True, True): "TP", (True, False): "FN", (False, True): "FP", (False, False): "TN"}


def score_pct(counts: Counter[str]) -> float:
    right = counts["TP"] + counts["TN"]
    return 100 * right / max(right + counts["FP"] + 5 * counts["FN"], 1)


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--min-score", type=float, default=0.0, help="fail below this score")


def run(job: Job) -> None:
    labels = {row["record"]: row for row in csv.DictReader((job.folder / "labels.csv").read_text().splitlines())}
    outcomes: dict[str, dict[str, str]] = defaultdict(dict)
    for record in job.records("hea"):
        kind, is_true = labels[record.name]["alarm"], labels[record.name]["true"] == "1"
        alarms = json.loads(job.output("analyze", record, "--json", "--low-bpm", "45", "--high-bpm", "130"))["alarms"]
        own = [alarm for alarm in alarms if alarm["kind"] in ANSWERED_BY[kind]]
        is_raised = any(it["at_s"] <= WINDOW_S[1] and (it["end_s"] or WINDOW_S[1]) >= WINDOW_S[0] for it in own)
        outcomes[kind][record.name] = OUTCOMES[is_true, is_raised]
    print(f"{'alarm':<26}" + "".join(f"{column:>6}" for column in [*OUTCOMES.values(), "score"]))
    total: Counter[str] = Counter()
    for kind, records in sorted(outcomes.items()):
        counts = Counter(records.values())
        total += counts
        print(f"{kind:<26}" + "".join(f"{counts[it]:>6}" for it in OUTCOMES.values()) + f"{score_pct(counts):>6.1f}")
    print(f"{'all':<26}" + "".join(f"{total[it]:>6}" for it in OUTCOMES.values()) + f"{score_pct(total):>6.1f}")
    for outcome in ("FN", "FP"):
        print(f"{outcome}:", *(name for records in outcomes.values() for name, it in records.items() if it == outcome))
    if score_pct(total) < job.options.min_score:
        sys.exit(f"the score is below {job.options.min_score}")
