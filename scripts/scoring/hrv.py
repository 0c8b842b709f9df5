"""Compares the HRV of `isoline analyze` with NeuroKit2's and SciPy's on the same intervals.

Each record gives its first five minutes of labelled normal beats. Those in which Isoline corrects something are listed
but not compared, for the peers correct nothing.
"""

import sys
from argparse import ArgumentParser
from pathlib import Path

import neurokit2 as nk
import numpy as np
import wfdb
from scipy.interpolate import CubicSpline
from scipy.signal import periodogram

from ._job import Job
from .beats import BEAT_SYMBOLS, Times
from .rhythm import analyze_intervals

LENGTH_S = 300
SERIES_HZ = 4


def normal_intervals_ms(record: Path) -> Times | None:
    marks = wfdb.rdann(str(record), "atr")
    symbols = np.array(marks.symbol)
    is_beat = np.isin(symbols, BEAT_SYMBOLS)
    others = np.flatnonzero(~np.isin(symbols[is_beat], list("NLR")))
    for run_s in np.split(marks.sample[is_beat] / marks.fs, others):
        if len(run_s) > 2 and run_s[-1] - run_s[1] > LENGTH_S:
            return np.asarray(1000 * np.diff(run_s[1:][run_s[1:] < run_s[1] + LENGTH_S])).round(3)
    return None


def peers(rr_ms: Times) -> dict[str, float]:
    times_s = rr_ms.cumsum() / 1000
    intervals = {"RRI": rr_ms, "RRI_Time": times_s}
    time, nonlinear = nk.hrv_time(intervals).iloc[0], nk.hrv_nonlinear(intervals).iloc[0]
    series = CubicSpline(times_s, rr_ms)(np.arange(times_s[0], times_s[-1], 1 / SERIES_HZ))
    hz, density = periodogram(series, SERIES_HZ, "hann", LENGTH_S * SERIES_HZ, "linear")
    hz = hz.round(6)
    return {
        "mean_rr_ms": time.HRV_MeanNN,
        "sdnn_ms": time.HRV_SDNN,
        "rmssd_ms": time.HRV_RMSSD,
        "pnn50_pct": time.HRV_pNN50,
        "sd1_ms": nonlinear.HRV_SD1,
        "sd2_ms": nonlinear.HRV_SD2,
        "dfa_alpha1": nk.fractal_dfa(rr_ms, scale=np.arange(4, 17), overlap=False)[0],
        "lf_ms2": density[(hz >= 0.04) & (hz < 0.15)].sum() / LENGTH_S,
        "hf_ms2": density[(hz >= 0.15) & (hz < 0.4)].sum() / LENGTH_S,
    }


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--max-difference", type=float, default=np.inf, help="fail above this percentage")


def run(job: Job) -> None:
    differences: dict[str, list[float]] = {}
    for record in job.records("atr"):
        if (rr_ms := normal_intervals_ms(record)) is None:
            continue
        ours = analyze_intervals(job, rr_ms)["hrv"]
        print(f"{record.name:<12}{len(rr_ms):>5} intervals, {ours['corrected_pct']:.1f} % corrected")
        if ours["corrected_pct"] == 0:
            for key, theirs in peers(rr_ms).items():
                differences.setdefault(key, []).append(100 * abs(ours[key] - theirs) / (theirs or 1))
    if not differences:
        sys.exit(f"no record has {LENGTH_S} s of clean normal beats: name other records")
    for key, all_pct in differences.items():
        print(f"{key:<12} differs by at most {max(all_pct):.3f} % in {len(all_pct)} records")
    if max(map(max, differences.values())) > job.options.max_difference:
        sys.exit(f"a figure differs by more than {job.options.max_difference} %")
