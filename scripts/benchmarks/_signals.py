"""A day of one lead, as a file for Isoline and as millivolts for a peer."""

from pathlib import Path

import h5py
import numpy as np
import wfdb
from numpy.typing import NDArray

from ._harness import Bench, BenchError, measure

RATE_HZ = 360
DAY_S = 24 * 3600
COUNTS_PER_MV = 200

Signal = NDArray[np.float64]


def simulated_day(bench: Bench) -> tuple[Path, Signal]:
    path = bench.scratch / "simulated.h5"
    measure(bench.isoline, "simulate", "--out", path, "--leads", "II", "--rate", RATE_HZ, "--seconds", DAY_S)
    with h5py.File(path) as file:
        samples = file["samples"]
        return path, (samples[:, 0] - samples.attrs["zero_count"][0]) * samples.attrs["mv_per_count"][0]


def write_wfdb(bench: Bench, name: str, counts: NDArray[np.int16]) -> Path:
    counts.astype("<i2").tofile(bench.scratch / f"{name}.dat")
    header = bench.scratch / f"{name}.hea"
    header.write_text(f"{name} 1 {RATE_HZ} {len(counts)}\n{name}.dat 16 {COUNTS_PER_MV}\n")
    return header


def mitdb_counts(bench: Bench, seconds: int, each_s: int | None = None) -> NDArray[np.int16]:
    """The first leads of the MIT-BIH records, or `each_s` of each, end to end and repeated."""
    if not (headers := sorted((bench.data / "mitdb").glob("*.hea"))):
        raise BenchError(f"{bench.data} has no mitdb. Set ISOLINE_DATA")
    end = each_s and each_s * RATE_HZ
    leads = (wfdb.rdrecord(str(header.with_suffix("")), channels=[0], physical=False, sampto=end) for header in headers)
    counts = np.concatenate([lead.d_signal[:, 0] - lead.baseline[0] for lead in leads])
    return np.resize(counts.astype(np.int16), seconds * RATE_HZ)


def mitdb_day(bench: Bench) -> tuple[Path, Signal]:
    counts = mitdb_counts(bench, DAY_S)
    return write_wfdb(bench, "day", counts), counts / COUNTS_PER_MV
