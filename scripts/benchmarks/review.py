"""The review of a day beside that of a minute: the first picture, and a frame at each zoom. EDFbrowser too, if it is there."""

import os
import shutil
import time
from collections.abc import Iterator
from pathlib import Path

from ._harness import Bench, Result, measure, started
from .convert import DAY_S, RATE_HZ, write_day
from .frame import HEIGHT, WIDTH, desktop

REPEATS = 5
FRAMES = 30
# The longest leaves room to pan.
SPANS_S = [10, 0.2, 300, 3600, DAY_S - 3600]
TARGET_TIME, TARGET_MB, TARGET_FRAME = 2.0, 150, 1.5
SIZE = f"{WIDTH}x{HEIGHT}"


def export(bench: Bench, seconds: int, name: str) -> Path:
    header = bench.scratch / "day.hea"
    header.write_text(f"day 3 {RATE_HZ} {seconds * RATE_HZ}\n" + "day.dat 16 1000\n" * 3)
    measure(bench.isoline, "convert", header, bench.scratch / name)
    return bench.scratch / name


def first_picture(bench: Bench, path: Path, env: dict[str, str]) -> tuple[float, float]:
    """Seconds and peak megabytes until all of the recording is drawn, at best."""
    peak, times_s = bench.scratch / "peak", []
    options = ("--span", DAY_S, "--size", SIZE, "--screenshot", bench.scratch / "out.png", "--force")
    for _ in range(REPEATS):
        start_s = time.monotonic()
        measure("time", "--format=%M", f"--output={peak}", bench.isoline, "review", path, *options, env=env)
        times_s.append(time.monotonic() - start_s)
    return min(times_s), int(peak.read_text()) * 1024 / 1e6


def cpu_s(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def cpu_s_at_rest(pid: int, quiet_s: float) -> float:
    before = -1.0
    while (now := cpu_s(pid)) != before:
        before = now
        time.sleep(quiet_s)
    return now


def frame_ms(bench: Bench, path: Path, span_s: float, env: dict[str, str]) -> float:
    """While the traces are dragged, so that each move of the pointer draws them anew."""
    options = ("--at", DAY_S * 23 / 24, "--span", span_s, "--size", SIZE)
    with started(bench.isoline, "review", path, *options, env=env) as window:
        measure("xdotool", "search", "--sync", "--name", "Review of", env=env)
        cpu_s_at_rest(window.process.pid, 0.5)
        measure("xdotool", "mousemove", 380, 400, "sleep", 0.2, "mousedown", 1, "mousemove", 398, 400, env=env)
        before_s = cpu_s_at_rest(window.process.pid, 0.3)
        moves = [word for step in range(FRAMES) for word in ("mousemove", 400 + 2 * step, 400, "sleep", 0.2)]
        measure("xdotool", *moves, env=env)
        used_s = cpu_s_at_rest(window.process.pid, 0.3) - before_s
        measure("xdotool", "mouseup", 1, env=env)
        return 1000 * used_s / FRAMES


def edfbrowser_s(path: Path, env: dict[str, str]) -> tuple[float, float]:
    """CPU seconds and peak megabytes to open the file and show all of it."""
    with started("edfbrowser", path, env=env) as browser:
        for title, keys in [("Add signals", ["Return"]), ("EDFbrowser", ["alt+t", "w"])]:
            measure("xdotool", "search", "--sync", "--onlyvisible", "--name", title, "windowfocus", "--sync", env=env)
            measure("xdotool", "key", "--delay", 400, *keys, env=env)
            used_s = cpu_s_at_rest(browser.process.pid, 1.0)
        status = Path(f"/proc/{browser.process.pid}/status").read_text()
        return used_s, int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def run(bench: Bench) -> Iterator[Result]:
    write_day(bench)
    minute, day = export(bench, 60, "minute.h5"), export(bench, DAY_S, "day.h5")
    with desktop(bench) as env:
        (short_s, short_mb), (long_s, long_mb) = (first_picture(bench, path, env) for path in (minute, day))
        yield Result(
            name="Review, first picture of a whole day",
            ours=f"{long_s:.2f} s, {long_mb:.0f} MB",
            peer=f"A minute: {short_s:.2f} s, {short_mb:.0f} MB",
            outcome=f"{long_s / short_s:.2f} × the time, {long_mb - short_mb:+.0f} MB",
            target=f"≤ {TARGET_TIME:g} ×, ≤ {TARGET_MB} MB",
            met=long_s / short_s <= TARGET_TIME and long_mb - short_mb <= TARGET_MB,
        )
        usual_ms, *others_ms = (frame_ms(bench, day, span_s, env) for span_s in SPANS_S)
        yield Result(
            name="Review, the dearest frame from 0.2 s to 23 h in view",
            ours=f"{max(others_ms):.1f} CPU ms",
            peer=f"10 s in view: {usual_ms:.1f}",
            outcome=f"{max(others_ms) / usual_ms:.2f} × the CPU",
            target=f"≤ {TARGET_FRAME:g} ×",
            met=max(others_ms) / usual_ms <= TARGET_FRAME,
        )
        if shutil.which("edfbrowser"):
            edf = export(bench, DAY_S, "day.edf")
            (ours_s, ours_mb), (peer_s, peer_mb) = first_picture(bench, edf, env), edfbrowser_s(edf, env)
            yield Result(
                name="Review, a whole day as EDF",
                ours=f"{ours_s:.2f} s, {ours_mb:.0f} MB",
                peer=f"EDFbrowser: {peer_s:.2f} CPU s, {peer_mb:.0f} MB",
                outcome=f"{ours_s / peer_s:.2f} × the time",
            )
