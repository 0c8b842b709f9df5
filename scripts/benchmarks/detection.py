"""Beat detection in one lead: the whole `isoline beats` process, beside SleepECG on an array that is already loaded."""

import time
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path

import numpy as np
from sleepecg.heartbeats import detect_heartbeats

from ._harness import Bench, BenchError, Result, measure
from ._signals import RATE_HZ, Signal, mitdb_day, simulated_day

REPEATS = 7
TARGET_RATIO = 5.0
# Speed means nothing if one side skips the work.
LARGEST_DISAGREEMENT = 0.05


def compare(bench: Bench, name: str, path: Path, signal: Signal) -> Result:
    ours_s, peer_s = [], []
    for _ in range(REPEATS):
        finished = measure(bench.isoline, "beats", path)
        ours_s.append(finished.cpu_s)
        start_s = time.process_time()
        peer_beats = len(detect_heartbeats(signal, RATE_HZ))
        peer_s.append(time.process_time() - start_s)
    our_beats = finished.output.count("\n") - 1
    if abs(our_beats - peer_beats) > LARGEST_DISAGREEMENT * peer_beats:
        raise BenchError(f"Isoline found {our_beats} beats and SleepECG {peer_beats}, so their times do not compare")
    ours, peer = (len(signal) / 1e6 / float(np.median(times_s)) for times_s in (ours_s, peer_s))
    return Result(
        name=f"Detection, {len(signal) / RATE_HZ / 3600:.0f} h of {name}",
        ours=f"{ours:.0f} M samples/CPU s",
        peer=f"SleepECG {version('sleepecg')}: {peer:.0f}",
        outcome=f"{ours / peer:.1f} × the speed",
        target=f"≥ {TARGET_RATIO:g} ×",
        met=ours / peer >= TARGET_RATIO,
    )


def run(bench: Bench) -> Iterator[Result]:
    header, signal = mitdb_day(bench)
    yield compare(bench, "MIT-BIH, WFDB", header, signal)
    measure(bench.isoline, "convert", header, header.with_suffix(".h5"))
    yield compare(bench, "MIT-BIH, HDF5", header.with_suffix(".h5"), signal)
    yield compare(bench, "the simulator, HDF5", *simulated_day(bench))
