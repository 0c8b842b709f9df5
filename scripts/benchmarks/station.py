"""A station with 32 beds of 3 leads at 500 Hz, all on this computer, and the delay of their alarms."""

import json
import shutil
import socket
import time
from collections.abc import Iterator
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path

import h5py
import numpy as np

from ._harness import Bench, BenchError, Result, measure, started

BEDS = 32
SECONDS = 25
TARGET_MS = 250
START_S = 1


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as server:
        return int(server.getsockname()[1])


def is_copied(original: Path, ward: Path) -> bool:
    copies = list(ward.glob(f"{original.stem}-*.h5"))
    if len(copies) != 1:
        return False
    try:
        with h5py.File(original) as ours, h5py.File(copies[0]) as theirs:
            return all(np.array_equal(ours[name][:], theirs[name][:]) for name in ("samples", "beats"))
    except OSError:
        return False


def alarm_delays_ms(published: str, shown: str) -> list[float]:
    """From the time in each bed's first message with an alarm to the station's line about it."""
    raised: dict[str, datetime] = {}
    for line in published.splitlines():
        topic, payload = line.split(" ", 1)
        if (message := json.loads(payload))["alarms"]:
            raised.setdefault(topic.split("/")[3], datetime.fromisoformat(message["time"]))
    return [
        (datetime.fromisoformat(at) - raised.pop(bed)).total_seconds() * 1000
        for at, bed, change, *_ in (line.split("\t") for line in shown.splitlines())
        if change == "alarm" and bed in raised
    ]


def run(bench: Bench) -> Iterator[Result]:
    port, settings, ward = free_port(), bench.scratch / "mosquitto.conf", bench.scratch / "ward"
    url, fast = f"mqtt://127.0.0.1:{port}", bench.scratch / "fast.h5"
    settings.write_text(f"listener {port} 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true\n")
    measure(bench.isoline, "simulate", "--out", fast, "--bpm", 170, "--seconds", SECONDS)
    files = [bench.scratch / f"bed{number}.h5" for number in range(BEDS)]
    with ExitStack() as stack:
        stack.enter_context(started(shutil.which("mosquitto") or "/usr/sbin/mosquitto", "-c", settings))
        time.sleep(START_S)
        station = stack.enter_context(started(bench.isoline, "station", "--headless", "--broker", url, "--out", ward))
        # Into a file, since a pipe would fill.
        log = bench.scratch / "alarms"
        listen = f'exec mosquitto_sub -h 127.0.0.1 -p {port} -v -t "isoline/v1/beds/+/alarms" > "$0"'
        stack.enter_context(started("sh", "-c", listen, log))
        time.sleep(START_S)
        record = [bench.isoline, "record", fast, "--stats", "--forward", url]
        beds = [stack.enter_context(started(*record, "--bed", file.stem, "--out", file)) for file in files]
        lost = sum(json.loads(bed.finish().output.splitlines()[-1])["lost_samples"] for bed in beds)
        station.process.terminate()
        shown = station.finish()
    equal = sum(is_copied(file, ward) for file in files)
    yield Result(
        name=f"Station, {BEDS} beds of 3 leads at 500 Hz",
        ours=f"{100 * shown.cpu_s / SECONDS:.0f} % of a core",
        peer="",
        outcome=f"{equal} copies equal, {lost} samples lost",
        target="all equal, none lost",
        met=equal == BEDS and lost == 0,
    )
    delays = alarm_delays_ms(log.read_text(), shown.output)
    if len(delays) < BEDS:
        raise BenchError(f"only {len(delays)} of {BEDS} alarms arrived")
    yield Result(
        name="Alarm, bedside to station",
        ours=f"median {np.median(delays):.0f} ms",
        peer="",
        outcome=f"worst of {BEDS}: {max(delays):.0f} ms",
        target=f"< {TARGET_MS} ms",
        met=max(delays) < TARGET_MS,
    )
