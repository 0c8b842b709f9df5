"""Scores `isoline exercise` on ramp tests with measured thresholds, and fits its few numbers, leave-one-out.

The folder has NAME.csv with time_s,rr_ms,power_w for each test, and thresholds.csv with test,vt1_bpm,vt2_bpm.
"""

import csv
import json
import sys
import tempfile
from argparse import ArgumentParser
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._job import Job

Rates = NDArray[np.float64]
Result = dict[str, Any]

# As in monitor/src/exercise/thresholds.rs.
VOTES = {1: ["rmssd_floor", "reserve"], 2: ["dfa_alpha1", "load_share"]}
VOTE_WEIGHT = 0.2
VOTE_LIMIT_BPM = 15
CUTS = [0.5, 0.6, 0.7, 0.8]


@dataclass(frozen=True)
class Fit:
    share: float
    usual_bpm: Rates

    @staticmethod
    def of(peaks: Rates, votes: Rates, measured: Rates) -> "Fit":
        share = float(np.mean(measured / peaks))
        return Fit(share, np.nanmean(votes - share * peaks[:, None], axis=0))

    def predict(self, peak: float, votes: Rates) -> float:
        surprises = np.clip(votes - self.usual_bpm - self.share * peak, -VOTE_LIMIT_BPM, VOTE_LIMIT_BPM)
        return self.share * peak + VOTE_WEIGHT * float(np.nansum(surprises))


def rates(points: list[Result | None], key: str = "heart_rate_bpm") -> Rates:
    return np.array([point[key] if point else np.nan for point in points])


def exercise(job: Job, file: Path) -> Result:
    return dict(json.loads(job.output("exercise", file, "--json")))


def exercise_on(job: Job, lines: list[str]) -> Result:
    with tempfile.TemporaryDirectory(prefix="isoline-score-") as scratch:
        file = Path(scratch) / "test.csv"
        file.write_text("\n".join(lines) + "\n")
        return exercise(job, file)


def cut_short(lines: list[str], load: Result, share: float) -> list[str]:
    end_s = load["start_s"] + share * (load["end_s"] - load["start_s"])
    return lines[:1] + [line for line in lines[1:] if float(line.split(",")[0]) < end_s]


def show(title: str, estimated: ArrayLike, measured: Rates, more: str = "") -> float:
    errors = np.asarray(estimated) - measured
    found = errors[np.isfinite(errors)]
    error = float(np.abs(found).mean()) if len(found) else np.nan
    figures = f"mean absolute error {error:4.1f}, bias {found.mean():+5.1f}" if len(found) else ""
    print(f"  {title:<30}{len(found):>3} of {len(errors):<3} {figures}{more}")
    return error


def show_thresholds(title: str, results: list[Result], number: int, measured: Rates) -> float:
    found = [result[f"threshold{number}"] for result in results]
    held = (rates(found, "low_bpm") <= measured) & (measured <= rates(found, "high_bpm"))
    return show(title, rates(found), measured, f", {held.sum()} in range")


def score(number: int, results: list[Result], measured: Rates) -> bool:
    """Whether Isoline is no worse than the share of the peak rate."""
    ours = show_thresholds("Isoline", results, number, measured)
    singles = [result[f"estimates{number}"] for result in results]
    keys = dict.fromkeys(key for single in singles for key in single)
    estimates = {key: rates([single.get(key) for single in singles]) for key in keys}
    errors = {key: show(key, values, measured) for key, values in estimates.items()}
    peaks = rates([result["peak"] for result in results])
    votes = np.column_stack([estimates[key] for key in VOTES[number]])
    fits = [Fit.of(*(np.delete(it, out, axis=0) for it in (peaks, votes, measured))) for out in range(len(peaks))]
    left_out = np.array([fit.predict(peak, own) for fit, peak, own in zip(fits, peaks, votes, strict=True)])
    misses = np.abs(left_out - measured)
    # Of n errors, the one of rank 0.8 (n + 1) bounds the next eight times in ten.
    reaches = [np.quantile(np.delete(misses, out), 0.8, method="weibull") for out in range(len(misses))]
    show("Isoline, leave-one-out", left_out, measured, f", {(misses <= reaches).sum()} in range")
    show("peak_share, leave-one-out", peaks * [fit.share for fit in fits], measured)
    usual = np.nanmean(votes - estimates["peak_share"][:, None], axis=0).round(1)
    reach = np.nanquantile(
        np.abs(rates([it[f"threshold{number}"] for it in results]) - measured), 0.8, method="weibull"
    )
    print(f"  fitted: usual_bpm {dict(zip(VOTES[number], usual.tolist(), strict=True))}, reach_bpm {reach:.1f}")
    return ours <= errors["peak_share"]


def add_arguments(parser: ArgumentParser) -> None:
    parser.set_defaults(lead="all")
    parser.add_argument("--check", action="store_true", help="fail if the share of the peak rate does better")


def run(job: Job) -> None:
    table = replace(job, names=["thresholds"]).records("csv")[0].with_suffix(".csv")
    rows = [row for row in csv.DictReader(table.read_text().splitlines()) if row["test"] in job.names or not job.names]
    if len(rows) < 3:
        sys.exit("leave-one-out needs three tests or more")
    tests = [(job.folder / f"{row['test']}.csv").read_text().splitlines() for row in rows]
    results = [exercise_on(job, lines) for lines in tests]
    unpowered = [exercise_on(job, [line.rsplit(",", 1)[0] for line in lines]) for lines in tests]
    loads = [(lines, result["load"]) for lines, result in zip(tests, results, strict=True)]
    short = [exercise_on(job, cut_short(lines, load, share)) for lines, load in loads for share in CUTS]
    passed = True
    for number in VOTES:
        print(f"Threshold {number}, in bpm")
        measured = np.array([float(row[f"vt{number}_bpm"]) for row in rows])
        passed &= score(number, results, measured)
        show_thresholds("Isoline, without power", unpowered, number, measured)
        show_thresholds("Isoline, cut short", short, number, measured.repeat(len(CUTS)))
    print(f"{sum(bool(it['exhausted']) for it in short)} of {len(short)} cut tests were taken for exhaustive")
    if job.options.check and not passed:
        sys.exit("the share of the peak rate does better")
