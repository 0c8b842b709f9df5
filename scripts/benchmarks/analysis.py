"""`isoline analyze` on a day of MIT-BIH: beside NeuroKit2, on one core and on two, and at a tenth of the length."""

import os
import time
import warnings
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path

import neurokit2
import numpy as np

from ._harness import Bench, BenchError, Result, measure
from .detection import RATE_HZ, joined

DAY_S = 24 * 3600
# NeuroKit2 takes more than linear time, so scaling up from this much flatters it.
PEER_S = 300
REPEATS = 3
TARGET_RATIO, TARGET_MB, TARGET_CORES, TARGET_LENGTH = 200, 300, 1.7, 11


def analyze(bench: Bench, header: Path, seconds: int, threads: int) -> tuple[float, float, float]:
    """At best: CPU seconds, seconds on the clock, and peak megabytes."""
    header.write_text(f"day 1 {RATE_HZ} {seconds * RATE_HZ}\nday.dat 16 200\n")
    report, env = bench.scratch / "time", os.environ | {"RAYON_NUM_THREADS": str(threads)}
    runs = []
    for _ in range(REPEATS):
        command = ("time", "--format=%e %M", f"--output={report}", bench.isoline, "analyze", header, "--json")
        cpu_s = measure(*command, env=env).cpu_s
        wall_s, peak_kib = map(float, report.read_text().split())
        runs.append((cpu_s, wall_s, peak_kib * 1024 / 1e6))
    return min(run[0] for run in runs), min(run[1] for run in runs), max(run[2] for run in runs)


def run(bench: Bench) -> Iterator[Result]:
    if not (headers := sorted((bench.data / "mitdb").glob("*.hea"))):
        raise BenchError(f"{bench.data} has no mitdb. Set ISOLINE_DATA")
    _, signal = joined(bench, headers)
    np.resize(np.round(signal * 200).astype("<i2"), DAY_S * RATE_HZ).tofile(bench.scratch / "day.dat")
    header = bench.scratch / "day.hea"
    one_cpu_s, one_wall_s, _ = analyze(bench, header, DAY_S, 1)
    cpu_s, wall_s, peak_mb = analyze(bench, header, DAY_S, 2)
    tenth_cpu_s, _, _ = analyze(bench, header, DAY_S // 10, 1)
    with warnings.catch_warnings(action="ignore"):
        start_s = time.process_time()
        neurokit2.ecg_process(signal[: PEER_S * RATE_HZ], sampling_rate=RATE_HZ)
        peer_s = (time.process_time() - start_s) * DAY_S / PEER_S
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
        ours=f"{wall_s:.2f} s",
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
