"""A board that sends a known stream, a recorder to listen to it, and the check of what was stored."""

import os
import select
import subprocess
import tempfile
import threading
import time
import tty
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import h5py

ISOLINE = os.environ.get("ISOLINE", str(Path(__file__).resolve().parents[2] / "target/release/isoline"))
RATE_HZ = 980
# Only a hang takes this long, however loaded the machine.
PATIENCE_S = 180
BURST_S = 0.02


class FaultError(Exception):
    """The recording did not survive as it should."""


def require(holds: bool, problem: str) -> None:
    if not holds:
        raise FaultError(problem)


def wait_until(what: str, holds: Callable[[], object], every_s: float = 0.02) -> None:
    deadline = time.monotonic() + PATIENCE_S
    while not holds():
        require(time.monotonic() < deadline, f"gave up waiting until {what}")
        time.sleep(every_s)


def frame(index: int) -> list[int]:
    """Four 10-bit values: the index in two, and two that compress badly."""
    noise = index * index * 2654435761 >> 7
    return [index & 1023, index >> 10 & 1023, noise & 1023, noise >> 10 & 1023]


def frame_bytes(index: int) -> bytes:
    halves = (half for value in frame(index) for half in (value >> 5, value & 31))
    return bytes(tag << 5 | half for tag, half in enumerate(halves))


class Board:
    """An `mdh` board on a pseudo-terminal. Once told to start, it sends the frames from `first` on, in real time."""

    def __init__(self, rate_hz: int = RATE_HZ, first: int = 0) -> None:
        self._device, self._host = os.openpty()
        tty.setraw(self._host)
        os.set_blocking(self._device, False)
        self.port, self.rate_hz, self.sent = os.ttyname(self._host), rate_hz, 0
        self._halted = threading.Event()
        self._thread = threading.Thread(target=self._play, args=(first,))
        self._thread.start()

    def _play(self, first: int) -> None:
        while not (select.select([self._device], [], [], BURST_S)[0] and b"1" in os.read(self._device, 64)):
            if self._halted.is_set():
                return
        began, made, unsent = time.monotonic(), 0, b""
        while not self._halted.wait(BURST_S):
            due = int((time.monotonic() - began) * self.rate_hz)
            unsent += b"".join(frame_bytes(first + index) for index in range(made, due))
            made = due
            try:
                unsent = unsent[os.write(self._device, unsent) :]
            except BlockingIOError:
                continue
            self.sent = (8 * made - len(unsent)) // 8

    def halt(self) -> None:
        self._halted.set()
        self._thread.join()

    def close(self) -> None:
        self.halt()
        os.close(self._device)
        os.close(self._host)


@dataclass
class Recorder:
    process: subprocess.Popen[bytes]
    log: IO[bytes]

    def said(self) -> str:
        return os.pread(self.log.fileno(), 1 << 20, 0).decode()

    def wait_until(self, what: str, holds: Callable[[], object], every_s: float = 0.02) -> None:
        wait_until(what, lambda: holds() or self.process.poll() is not None, every_s)
        require(bool(holds()) or self.process.poll() is None, f"the recorder ended before {what}: {self.said()}")

    def expect_exit(self, code: int, *words: str) -> None:
        wait_until("the recorder ends", lambda: self.process.poll() is not None)
        require(self.process.returncode == code, f"exit code {self.process.returncode}: {self.said()}")
        require(all(word in self.said() for word in words), f"{words} are not all in: {self.said()}")


@contextmanager
def recording(port: str, out: Path, rate_hz: int = RATE_HZ, under: Sequence[str] = ()) -> Iterator[Recorder]:
    """Runs `isoline record`, as an argument of the command `under`."""
    command = [*under, ISOLINE, "record", port, "--protocol", "mdh", "--rate", str(rate_hz), "--out", str(out)]
    with tempfile.TemporaryFile() as log, subprocess.Popen(command, stderr=log) as process:
        try:
            yield Recorder(process, log)
        finally:
            process.kill()


def info(path: Path) -> str:
    """Opens the file with Isoline, and gives the warnings."""
    done = subprocess.run([ISOLINE, "info", path], capture_output=True, text=True, timeout=PATIENCE_S, check=False)
    require(done.returncode == 0, f"isoline info failed: {done.stderr}")
    return done.stderr


def frames_so_far(path: Path) -> int:
    """Follows a growing file."""
    if not path.exists():
        return 0
    with h5py.File(path, swmr=True) as file:
        return len(file["samples"])


def stored_frames(path: Path) -> list[list[int]]:
    """What plain h5py reads, without the rows that `/gaps` lists, which must be the missing ones."""
    try:
        with h5py.File(path) as file:
            rows, missing = file["samples"][:].tolist(), int(file["samples"].attrs["missing_value"])
            listed = [index for first, length in file["gaps"][:].tolist() for index in range(first, first + length)]
    except OSError as error:
        raise FaultError(f"h5py cannot read {path}: {error}") from error
    require(listed == [index for index, row in enumerate(rows) if missing in row], "/gaps disagrees with /samples")
    return [row for row in rows if missing not in row]


def intact_frames(path: Path) -> int:
    """Checks that the file holds the stream from its start, value for value, and gives how many frames."""
    rows = stored_frames(path)
    for index, row in enumerate(rows):
        require(row == frame(index), f"frame {index} is {row}, not {frame(index)}")
    return len(rows)
