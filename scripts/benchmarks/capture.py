"""`isoline record` on captured bytes of 12 leads at 8 kHz, with analysis and compression, beside real time."""

import json
import time
from collections.abc import Iterator

from ._harness import Bench, BenchError, Result, measure, started
from .soak import LEADS, RATE_HZ

DURATION_S = 60
REPEATS = 5
TARGET_RATIO = 50


def run(bench: Bench) -> Iterator[Result]:
    capture, out = bench.scratch / "bytes.bin", ("--out", bench.scratch / "out.h5", "--force")
    with started(bench.isoline, "simulate", "--pty", "--channels", LEADS, "--rate", RATE_HZ) as device:
        measure(bench.isoline, "record", device.first_line(), *out, "--capture", capture, "--seconds", DURATION_S)
    runs = []
    for _ in range(REPEATS):
        start_s = time.monotonic()
        finished = measure(bench.isoline, "record", capture, "--protocol", "isoline", *out, "--stats")
        runs.append((time.monotonic() - start_s, finished.cpu_s))
        stats = json.loads(finished.output)
        if stats["lost_samples"] or stats["samples"] < DURATION_S * RATE_HZ:
            raise BenchError(f"the capture was not decoded whole: {stats}")
    wall_s, cpu_s = min(runs)
    yield Result(
        name=f"Recording captured bytes, {LEADS} leads at {RATE_HZ / 1000:g} kHz",
        ours=f"{wall_s:.2f} s, {cpu_s:.2f} CPU s",
        peer=f"Real time: {DURATION_S} s",
        outcome=f"{DURATION_S / wall_s:.0f} × the speed",
        target=f"≥ {TARGET_RATIO} ×",
        met=DURATION_S / wall_s >= TARGET_RATIO,
    )
