"""A full-HD frame of 12 scrolling leads at 1 kHz: the real window on Mesa's software adapter, beside pyqtgraph."""

import json
import os
import sys
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path

from ._harness import Bench, BenchError, Result, measure, started

WIDTH, HEIGHT = 1920, 1080
SIGNAL = ("--channels", 12, "--rate", 1000)
# Long enough that the traces fill the window for most of the run.
WINDOW_S = 60
TARGET_RATIO = 0.5
VULKAN_DRIVERS = Path("/usr/share/vulkan/icd.d")


def environment(bench: Bench, display: str) -> dict[str, str]:
    """The virtual display, the software adapter even beside a graphics card, and none of the user's settings."""
    drivers = ":".join(str(path) for path in VULKAN_DRIVERS.glob("lvp_icd*.json"))
    if not drivers:
        raise BenchError("Mesa's software adapter is missing: install mesa-vulkan-drivers")
    return {name: value for name, value in os.environ.items() if name != "WAYLAND_DISPLAY"} | {
        "DISPLAY": f":{display}",
        "QT_QPA_PLATFORM": "xcb",
        "VK_ICD_FILENAMES": drivers,
        "WGPU_BACKEND": "vulkan",
        "XDG_CONFIG_HOME": str(bench.scratch),
    }


def window_ms(bench: Bench, env: dict[str, str]) -> float:
    options = ("--size", f"{WIDTH}x{HEIGHT}", "--mode", "scroll", "--seconds", WINDOW_S, "--stats")
    finished = measure(bench.isoline, "live", "sim", *SIGNAL, *options, env=env)
    frames: int = json.loads(finished.output)["frames_drawn"]
    if not frames:
        raise BenchError("the window drew no frame")
    return 1000 * finished.cpu_s / frames


def pyqtgraph_ms(bench: Bench, env: dict[str, str]) -> float:
    recording = bench.scratch / "leads.h5"
    measure(bench.isoline, "simulate", "--out", recording, *SIGNAL, "--seconds", 20)
    peer = Path(__file__).with_name("_pyqtgraph_scope.py")
    return float(measure(sys.executable, peer, recording, WIDTH, HEIGHT, env=env).output)


def run(bench: Bench) -> Iterator[Result]:
    with started("Xvfb", "-displayfd", 1, "-noreset", "-nolisten", "tcp", "-screen", 0, f"{WIDTH}x{HEIGHT}x24") as xvfb:
        env = environment(bench, xvfb.first_line())
        peer, ours = pyqtgraph_ms(bench, env), window_ms(bench, env)
    yield Result(
        name="Frame, 12 leads at 1 kHz, full HD",
        ours=f"{ours:.1f} CPU ms",
        peer=f"pyqtgraph {version('pyqtgraph')}: {peer:.1f}",
        outcome=f"{ours / peer:.2f} × the CPU",
        target=f"≤ {TARGET_RATIO:g} ×",
        met=ours / peer <= TARGET_RATIO,
    )
