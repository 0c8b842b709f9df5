"""Scores what `isoline analyze` says of healthy people, at rest or moving, who have no labelled beats.

A beat is on time if the intervals on both sides are within 6 % of the median of the 11 around it. Records are grouped
by the start of their names. The alarms are those of the heart other than for its rate, and so are the episodes.
"""

import sys
from argparse import ArgumentParser
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np
from scipy.ndimage import median_filter

from ._job import Job

ON_TIME = 0.06
NOT_ARRHYTHMIA = {"tachycardia", "bradycardia", "noise", "lead_off", "link_lost"}


def tally(job: Job, record: Path) -> Counter[str]:
    analysis = job.analyze(record)
    summary = analysis.summary
    counts = Counter(seconds=summary["duration_s"], unreadable=summary["duration_s"] * summary["unreadable_pct"] / 100)
    classes = np.array([beat["class"] for beat in analysis.beats])
    intervals_s = np.diff([float(beat["time_s"]) for beat in analysis.beats])
    if len(intervals_s) > 1:
        is_usual = abs(intervals_s / median_filter(intervals_s, 11, mode="reflect") - 1) <= ON_TIME
        on_time = classes[1:-1][is_usual[:-1] & is_usual[1:]]
        counts.update(on_time=len(on_time), not_n=int((on_time != "N").sum()))
    counts.update(beats=len(classes), ectopic=int(np.isin(classes, ["S", "V", "F"]).sum()))
    for listing in ("episodes", "alarms"):
        kinds = [it["kind"] for it in summary[listing] if it["kind"] not in NOT_ARRHYTHMIA]
        counts.update({listing: len(kinds)})
        if kinds and job.options.verbose:
            print(record.name, listing, [it for it in summary[listing] if it["kind"] in kinds])
    return counts


def figures(counts: Counter[str]) -> dict[str, float]:
    return {
        "not-n": 100 * counts["not_n"] / max(counts["on_time"], 1),
        "ectopics": 1000 * counts["ectopic"] / max(counts["beats"], 1),
        "episodes": 3600 * counts["episodes"] / counts["seconds"],
        "alarms": counts["alarms"],
        "unreadable": 100 * counts["unreadable"] / counts["seconds"],
    }


TITLES = {
    "not-n": "on time, not N %",
    "ectopics": "ectopics in 1000",
    "episodes": "episodes an hour",
    "alarms": "alarms",
    "unreadable": "unreadable %",
}


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--verbose", action="store_true", help="list each episode and alarm")
    for name, title in TITLES.items():
        parser.add_argument(f"--max-{name}", type=float, default=np.inf, help=f"fail above this: {title}".replace("%", "%%"))


def run(job: Job) -> None:
    groups: dict[str, Counter[str]] = defaultdict(Counter)
    for record in job.records("hea"):
        groups[record.name.split("_")[0]].update(tally(job, record))
    groups["all"] = sum(groups.values(), Counter())
    print(f"{'records':<12}" + "".join(f"{title:>18}" for title in TITLES.values()))
    for name, counts in groups.items():
        print(f"{name:<12}" + "".join(f"{value:>18.2f}" for value in figures(counts).values()))
    for name, value in figures(groups["all"]).items():
        if value > getattr(job.options, f"max_{name.replace('-', '_')}"):
            sys.exit(f"too high: {TITLES[name]}")
