"""What vector code gains over a build without it, and how far detection is from merely reading the file."""

import os
from collections.abc import Iterator
from pathlib import Path

from ._harness import Bench, BenchError, Result, measure
from .detection import joined

REPEATS = 5


def plain_build() -> Path:
    if built := os.environ.get("ISOLINE_PLAIN"):
        return Path(built)
    target = Path(os.environ.get("CARGO_TARGET_DIR", "target")) / "plain"
    measure("cargo", "build", "--release", "--locked", "-p", "isoline", "--no-default-features", "--target-dir", target)
    return target / "release/isoline"


def cpu_s(*command: object) -> float:
    return min(measure(*command).cpu_s for _ in range(REPEATS))


def run(bench: Bench) -> Iterator[Result]:
    if not (headers := sorted((bench.data / "mitdb").glob("*.hea"))):
        raise BenchError(f"{bench.data} has no mitdb. Set ISOLINE_DATA")
    (header, _), plain = joined(bench, headers), plain_build()
    ours_s = {}
    for name, command in [("Detection", "beats"), ("Analysis", "analyze")]:
        ours_s[name], plain_s = (cpu_s(binary, command, header) for binary in (bench.isoline, plain))
        outcome = f"{plain_s / ours_s[name]:.2f} × the speed"
        yield Result(f"{name}, with vector code", f"{ours_s[name]:.2f} CPU s", f"Without: {plain_s:.2f}", outcome, "", True)
    beats_s, read_s = ours_s["Detection"], cpu_s("dd", f"if={header.with_suffix('.dat')}", "of=/dev/null", "bs=32K")
    outcome = f"{beats_s / read_s:.0f} × the time"
    yield Result("Detection, beside reading", f"{beats_s:.2f} CPU s", f"`dd`: {read_s:.3f}", outcome, "", True)
