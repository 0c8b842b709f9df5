"""SIGKILL at random moments: while the file is made, while it grows, while it is finished, and during recovery."""

import os
import random
import statistics
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from .rig import ISOLINE, RATE_HZ, Board, frames_so_far, info, intact_frames, recording, require, wait_until

AT_ONCE = 8
LONGEST_S = 4.0
MOST_LOST_S = 1.0
# A draft lives for some milliseconds.
GLANCE_S = 0.0005


@dataclass
class Outcome:
    lost_s: float
    frames: int
    recovered: bool
    recovery_killed: bool


def kill_recorder(out: Path, dice: random.Random, settle: bool) -> int:
    """Gives the number of frames that had been sent."""
    moment = dice.choices(["making", "growing", "finishing"], [1, 7, 2])[0]
    with closing(Board()) as board, recording(board.port, out) as recorder:
        recorder.wait_until("the board starts", lambda: board.sent)
        if moment == "making" and not settle:
            recorder.wait_until("a file appears", lambda: os.listdir(out.parent), GLANCE_S)
            time.sleep(dice.uniform(0, 0.003))
        else:
            time.sleep(dice.uniform(0, LONGEST_S))
        if settle:
            board.halt()
            recorder.wait_until("it catches up", lambda: frames_so_far(out) >= board.sent - MOST_LOST_S * RATE_HZ)
        if moment == "finishing":
            recorder.process.terminate()
            time.sleep(dice.uniform(0, 0.06))
        recorder.process.kill()
        return board.sent


def kill_recovery(out: Path, dice: random.Random) -> bool:
    """Tells whether the kill came while the copy was being written."""
    before = set(os.listdir(out.parent))
    with subprocess.Popen([ISOLINE, "info", out], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as reader:
        wait_until("it recovers", lambda: set(os.listdir(out.parent)) - before or reader.poll() is not None, GLANCE_S)
        time.sleep(dice.uniform(0, 0.003))
        reader.kill()
    return bool(set(os.listdir(out.parent)) - before)


def trial(folder: Path, seed: str, settle: bool) -> Outcome:
    dice, out = random.Random(seed), folder / "out.h5"
    folder.mkdir()
    sent = kill_recorder(out, dice, settle)
    frames, recovered, recovery_killed = 0, False, False
    if out.exists():
        recovery_killed = dice.random() < 0.5 and kill_recovery(out, dice)
        warnings = info(out)
        recovered = "has been recovered" in warnings
        require(len(warnings.splitlines()) == recovered, f"trial {seed}: {warnings}")
        frames = intact_frames(out)
    else:
        # The next recording in the folder clears the draft.
        subprocess.run([ISOLINE, "simulate", "--seconds", "1", "--out", out], capture_output=True, check=True)
    require(os.listdir(folder) == [out.name], f"trial {seed} left {os.listdir(folder)}")
    return Outcome(max(sent - frames, 0) / RATE_HZ, frames, recovered, recovery_killed)


def run(folder: Path, count: int, seed: int, settle: bool) -> str:
    pool = ThreadPoolExecutor(AT_ONCE)
    try:
        outcomes = list(pool.map(lambda index: trial(folder / str(index), f"{seed}/{index}", settle), range(count)))
    finally:
        pool.shutdown(cancel_futures=True)
    lost_s = [outcome.lost_s for outcome in outcomes]
    summary = (
        f"{count} kills, {sum(outcome.recovered for outcome in outcomes)} files recovered, "
        f"{sum(outcome.recovery_killed for outcome in outcomes)} recoveries killed half way; "
        f"{4 * sum(outcome.frames for outcome in outcomes):,} values checked, none false; "
        f"lost {statistics.median(lost_s):.2f} s at the median and {max(lost_s):.2f} s at most"
    )
    require(max(lost_s) <= MOST_LOST_S, summary)
    return summary
