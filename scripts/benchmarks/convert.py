"""Memory and time of `isoline convert`: a day of three leads, beside an eighth of it."""

from collections.abc import Iterator

import numpy as np
import wfdb

from ._harness import Bench, Result, measure

RATE_HZ = 250
DAY_S = 24 * 3600
PIECE_S = 600
SHORTER = 8
TARGET_MB = 300
TARGET_GROWTH = 1.5
EXPORTS = ["out.h5", "out.h5 --millivolts", "out.edf", "out.edf --filter diagnostic", "out.hea", "out.csv"]


def write_day(bench: Bench) -> None:
    """A WFDB signal file with no annotations, so that finding its beats is part of the work."""
    simulated, piece = bench.scratch / "piece.h5", bench.scratch / "piece"
    measure(bench.isoline, "simulate", "--out", simulated, "--rate", RATE_HZ, "--seconds", PIECE_S)
    measure(bench.isoline, "convert", simulated, piece.with_suffix(".hea"))
    counts = np.asarray(wfdb.rdrecord(str(piece), physical=False).d_signal, "<i2").tobytes()
    with (bench.scratch / "day.dat").open("wb") as file:
        file.writelines([counts] * (DAY_S // PIECE_S))


def convert(bench: Bench, export: str, seconds: int) -> tuple[float, float]:
    """CPU seconds and peak megabytes. A child of this process would start out with its memory, so GNU time asks."""
    name, *flags = export.split()
    path, peak = bench.scratch / "day.hea", bench.scratch / "peak"
    path.write_text(f"day 3 {RATE_HZ} {seconds * RATE_HZ}\n" + "day.dat 16 1000\n" * 3)
    command = [bench.isoline, "convert", path, bench.scratch / name, *flags]
    finished = measure("time", "--format=%M", f"--output={peak}", *command)
    for file in bench.scratch.glob("out.*"):
        file.unlink()
    return finished.cpu_s, int(peak.read_text()) * 1024 / 1e6


def run(bench: Bench) -> Iterator[Result]:
    write_day(bench)
    for export in EXPORTS:
        short_s, _ = convert(bench, export, DAY_S // SHORTER)
        day_s, peak_mb = convert(bench, export, DAY_S)
        growth = day_s / short_s / SHORTER
        yield Result(
            name=f"Convert 24 h to `{export}`",
            ours=f"{day_s:.1f} CPU s, {peak_mb:.0f} MB",
            peer=f"{24 // SHORTER} h of it: {short_s:.2f} CPU s",
            outcome=f"{growth:.2f} × the time a sample",
            target=f"< {TARGET_MB} MB, ≤ {TARGET_GROWTH:g} ×",
            met=peak_mb < TARGET_MB and growth <= TARGET_GROWTH,
        )
