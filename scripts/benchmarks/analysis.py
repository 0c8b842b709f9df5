"""`isoline analyze` on a day of MIT-BIH: beside NeuroKit2, on one core and on two, and at a tenth of the length."""

import os
import time
import warnings
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path

import neurokit2
import numpy as np

from ._harness import Bench, Result, measure
from ._signals import DAY_S, RATE_HZ, Signal, mitdb_counts, mitdb_day, write_wfdb

# NeuroKit2 takes more than linear time, so scaling up from this much flatters it.
PEER_S = 300
# So much of each of 24 records makes a tenth of a day with the same mix of rhythms.
EACH_RECORD_S = 360
REPEATS = 7
TARGET_RATIO, TARGET_MB, TARGET_CORES, TARGET_LENGTH = 200, 300, 1.7, 11


def analyze(bench: Bench, header: Path, threads: int) -> tuple[float, float, float]:
    """CPU seconds, seconds on the clock, and peak megabytes."""
    report, env = bench.scratch / "time", os.environ | {"RAYON_NUM_THREADS": str(threads)}
    command = ("time", "--format=%e %M", f"--output={report}", bench.isoline, "analyze", header, "--json")
    cpu_s = measure(*command, env=env).cpu_s
    wall_s, peak_kib = map(float, report.read_text().split())
    return cpu_s, wall_s, peak_kib * 1024 / 1e6


def neurokit2_s(signal: Signal) -> float:
    with warnings.catch_warnings(action="ignore"):
        start_s = time.process_time()
        neurokit2.ecg_process(signal[: PEER_S * RATE_HZ], sampling_rate=RATE_HZ)
        return (time.process_time() - start_s) * DAY_S / PEER_S


def run(bench: Bench) -> Iterator[Result]:
    (day, signal), tenth = mitdb_day(bench), write_wfdb(bench, "tenth", mitdb_counts(bench, DAY_S // 10, EACH_RECORD_S))
    # In turns, so that a slow minute of the machine falls on all alike.
    rounds = [
        [*analyze(bench, day, 1), *analyze(bench, day, 2), analyze(bench, tenth, 1)[0], neurokit2_s(signal)]
        for _ in range(REPEATS)
    ]
    one_cpu_s, one_wall_s, _, cpu_s, wall_s, peak_mb, tenth_cpu_s, peer_s = np.median(rounds, axis=0).tolist()
    yield Result(
        name="Analysis, 24 h of MIT-BIH",
        ours=f"{cpu_s:.1f} CPU s, {peak_mb:.0f} MB",
        peer=f"NeuroKit2 {version('neurokit2')}: {peer_s:.0f} CPU s",
        outcome=f"{peer_s / cpu_s:.0f} × the speed",
        target=f"≥ {TARGET_RATIO} ×, < {TARGET_MB} MB",
        met=peer_s / cpu_s >= TARGET_RATIO and peak_mb < TARGET_MB,
    )
    yield Result(
        name="Analysis, on two cores",
        ours=f"{wall_s:.2f} s, {cpu_s / wall_s:.2f} cores busy",
        peer=f"One core: {one_wall_s:.2f} s",
        outcome=f"{one_wall_s / wall_s:.2f} × the speed",
        target=f"≥ {TARGET_CORES} ×",
        met=one_wall_s / wall_s >= TARGET_CORES,
    )
    yield Result(
        name="Analysis, ten times the length",
        ours=f"{one_cpu_s:.2f} CPU s",
        peer=f"2.4 h: {tenth_cpu_s:.2f}",
        outcome=f"{one_cpu_s / tenth_cpu_s:.1f} × the time",
        target=f"≤ {TARGET_LENGTH} ×",
        met=one_cpu_s / tenth_cpu_s <= TARGET_LENGTH,
    )
