"""Whether a frozen or review window that is left alone draws. The X server reports each drawing as damage."""

import time
from collections.abc import Iterator

from Xlib.display import Display
from Xlib.ext import damage

from ._harness import Bench, BenchError, Result, measure, started
from .frame import SIGNAL, desktop
from .review import cpu_s

SETTLE_S = 4
REST_S = 10


def drawings(display: Display) -> int:
    """Since the last call."""
    display.sync()
    return len([display.next_event() for _ in range(display.pending_events())])


def at_rest(bench: Bench, env: dict[str, str], name: str, command: tuple[object, ...], key: str) -> Result:
    with started(bench.isoline, *command, env=env) as window:
        found = measure("xdotool", "search", "--sync", "--onlyvisible", "--name", "Isoline", env=env)
        display = Display(env["DISPLAY"])
        display.damage_query_version()
        display.create_resource_object("window", int(found.output)).damage_create(damage.DamageReportRawRectangles)
        drawings(display)
        measure("xdotool", "windowfocus", "--sync", int(found.output), "sleep", SETTLE_S, "key", key, env=env)
        time.sleep(SETTLE_S)
        if not drawings(display):
            raise BenchError("the X server reported no drawing even after a key")
        before_s = cpu_s(window.process.pid)
        time.sleep(REST_S)
        frames, used_s = drawings(display), cpu_s(window.process.pid) - before_s
        display.close()
    ours = f"{100 * used_s / REST_S:.1f} % of a core"
    return Result(f"{name}, left alone for {REST_S} s", ours, "", f"{frames} frames", "0", frames == 0)


def run(bench: Bench) -> Iterator[Result]:
    recording = bench.scratch / "leads.h5"
    measure(bench.isoline, "simulate", "--out", recording, *SIGNAL, "--seconds", 60)
    with desktop(bench) as env:
        yield at_rest(bench, env, "A frozen window", ("live", "sim", *SIGNAL), "space")
        yield at_rest(bench, env, "A review window", ("review", recording), "Right")
