"""The port vanishes, and comes back as another pseudo-terminal behind the same link."""

import time
from contextlib import ExitStack, closing
from pathlib import Path

import h5py

from .rig import RATE_HZ, Board, frame, frames_so_far, recording, require, stored_frames

UNPLUGGED_S = 2.0
# Where the stream goes on after the pull, so that the two parts cannot be confused.
SECOND_PART = 1 << 19


def pulled(folder: Path) -> str:
    out, link = folder / "out.h5", folder / "port"
    with ExitStack() as cable:
        link.symlink_to(cable.enter_context(closing(Board())).port)
        with recording(str(link), out) as recorder, closing(Board(first=SECOND_PART)) as second:
            recorder.wait_until("two seconds are written", lambda: frames_so_far(out) > 2 * RATE_HZ)
            link.unlink()
            cable.close()
            pulled_at = time.monotonic()
            time.sleep(UNPLUGGED_S)
            link.symlink_to(second.port)
            recorder.wait_until("it reconnects", lambda: second.sent)
            away_s = time.monotonic() - pulled_at
            recorder.wait_until("it goes on", lambda: second.sent > 2 * RATE_HZ and frames_so_far(out) > 6 * RATE_HZ)
            recorder.process.terminate()
            recorder.expect_exit(0)

    rows = stored_frames(out)
    with h5py.File(out) as file:
        gaps = file["gaps"][:].tolist()
    require(len(gaps) == 1, f"there should be one gap, not {gaps}")
    before, length = gaps[0]
    expected = [*range(before), *range(SECOND_PART, SECOND_PART + len(rows) - before)]
    require(len(rows) > before and rows == [frame(index) for index in expected], "the frames are not those sent")
    return f"went on in the same file, with one gap of {length / RATE_HZ:.2f} s for {away_s:.2f} s without a stream"
