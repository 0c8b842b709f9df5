"""Ten minutes of 12 leads at 8 kHz, through a pseudo-terminal into `isoline record`: none lost, and memory flat."""

import json
import os
import statistics
import time
from collections.abc import Iterator
from pathlib import Path

import h5py

from ._harness import Bench, BenchError, Result, started

LEADS = 12
RATE_HZ = 8000
DURATION_S = 600
# Keeping the samples, even at two bytes each, would take 110 MiB.
LARGEST_GROWTH_MIB = 4.0
# A pseudo-terminal makes the device wait where a real port would drop bytes, so falling behind is a failure too.
LARGEST_DELAY_S = 5.0


def resident_mib(pid: int) -> float:
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 2**20


def intact_samples(path: Path) -> int:
    """Reads the whole file back, and counts the samples that every lead has."""
    with h5py.File(path) as file:
        samples, step = file["samples"], 10 * RATE_HZ
        if samples.shape[1] != LEADS:
            raise BenchError(f"the file has {samples.shape[1]} leads, not {LEADS}")
        blocks = (samples[start : start + step] for start in range(0, len(samples), step))
        return sum(int((block != samples.attrs["missing_value"]).all(axis=1).sum()) for block in blocks)


def run(bench: Bench) -> Iterator[Result]:
    path, memory_mib = bench.scratch / "soak.h5", []
    with started(bench.isoline, "simulate", "--pty", "--channels", LEADS, "--rate", RATE_HZ) as device:
        port = device.first_line()
        with started(bench.isoline, "record", port, "--out", path, "--seconds", DURATION_S, "--stats") as recorder:
            start_s = time.monotonic()
            while recorder.is_running():
                if time.monotonic() - start_s > DURATION_S + LARGEST_DELAY_S:
                    raise BenchError("the recording does not keep up with the device")
                memory_mib.append(resident_mib(recorder.process.pid))
                time.sleep(DURATION_S / 600)
            finished = recorder.finish()

    expected = DURATION_S * RATE_HZ
    lost = max(json.loads(finished.output)["lost_samples"], expected - intact_samples(path))
    yield Result(
        name=f"Soak, {LEADS} leads at {RATE_HZ / 1000:g} kHz for {DURATION_S} s",
        ours=f"{100 * finished.cpu_s / DURATION_S:.1f} % of a core",
        peer="",
        outcome=f"{lost} of {expected:,} samples lost",
        target="0",
        met=lost == 0,
    )
    tenth = len(memory_mib) // 10
    early, late = statistics.median(memory_mib[tenth : 2 * tenth]), statistics.median(memory_mib[-tenth:])
    yield Result(
        name="Soak, resident memory",
        ours=f"{early:.1f} MiB, then {late:.1f}",
        peer="",
        outcome=f"{late - early:+.1f} MiB",
        target=f"≤ {LARGEST_GROWTH_MIB:g} MiB",
        met=late - early <= LARGEST_GROWTH_MIB,
    )
