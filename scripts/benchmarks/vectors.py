"""What vector code gains over the plain path, and how far detection is from merely reading the file."""

import os
from collections.abc import Iterator, Mapping

from ._harness import Bench, Result, measure
from ._signals import mitdb_day

REPEATS = 5


def cpu_s(*command: object, env: Mapping[str, str] | None = None) -> float:
    return min(measure(*command, env=env).cpu_s for _ in range(REPEATS))


def run(bench: Bench) -> Iterator[Result]:
    header, _ = mitdb_day(bench)
    plain = os.environ | {"ISOLINE_PLAIN": "1"}
    ours_s = {}
    for name, command in [("Detection", "beats"), ("Analysis", "analyze")]:
        ours_s[name], plain_s = (cpu_s(bench.isoline, command, header, env=env) for env in (None, plain))
        outcome = f"{plain_s / ours_s[name]:.2f} × the speed"
        yield Result(f"{name}, with AVX2", f"{ours_s[name]:.2f} CPU s", f"Plain: {plain_s:.2f}", outcome)
    beats_s, read_s = ours_s["Detection"], cpu_s("dd", f"if={header.with_suffix('.dat')}", "of=/dev/null", "bs=32K")
    yield Result("Detection, beside reading", f"{beats_s:.2f} CPU s", f"`dd`: {read_s:.3f}", f"{beats_s / read_s:.0f} × the time")
