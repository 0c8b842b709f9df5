"""Beat detection in one lead: the whole `isoline beats` process, beside SleepECG on an array that is already loaded."""

import sys
import time
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path

import h5py
import numpy as np
import wfdb
from numpy.typing import NDArray
from sleepecg.heartbeats import detect_heartbeats

from ._harness import Bench, BenchError, Result, measure

RATE_HZ = 360
SIMULATED_S = 6 * 3600
REPEATS = 5
TARGET_RATIO = 5.0
# Speed means nothing if one side skips the work.
LARGEST_DISAGREEMENT = 0.05

Signal = NDArray[np.float64]


def simulated(bench: Bench) -> tuple[Path, Signal]:
    path = bench.scratch / "simulated.h5"
    measure(bench.isoline, "simulate", "--out", path, "--leads", "II", "--rate", RATE_HZ, "--seconds", SIMULATED_S)
    with h5py.File(path) as file:
        samples = file["samples"]
        return path, (samples[:, 0] - samples.attrs["zero_count"][0]) * samples.attrs["mv_per_count"][0]


def joined(bench: Bench, headers: list[Path]) -> tuple[Path, Signal]:
    """The first leads of MIT-BIH records, end to end, as one WFDB record."""
    leads = (wfdb.rdrecord(str(header.with_suffix("")), channels=[0], physical=False) for header in headers)
    counts = np.concatenate([lead.d_signal[:, 0] - lead.baseline[0] for lead in leads])
    counts.astype("<i2").tofile(bench.scratch / "joined.dat")
    path = bench.scratch / "joined.hea"
    path.write_text(f"joined 1 {RATE_HZ} {len(counts)}\njoined.dat 16 200\n")
    return path, counts / 200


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
    yield compare(bench, "the simulator, HDF5", *simulated(bench))
    if headers := sorted((bench.data / "mitdb").glob("*.hea")):
        yield compare(bench, "MIT-BIH, WFDB", *joined(bench, headers))
    else:
        print(f"Skipped detection on MIT-BIH: {bench.data} has no mitdb. Set ISOLINE_DATA", file=sys.stderr)
