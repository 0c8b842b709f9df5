"""A disk that fills, fails or stalls under a recording."""

import subprocess
import time
from contextlib import closing
from pathlib import Path

from .rig import RATE_HZ, Board, frames_so_far, info, intact_frames, recording, require

SMALL_DISK_BYTES = 320 << 10
FAST_HZ = 4000
ALARM = "alarm: Disk trouble"
# In a mount namespace of its own. The full disk is then made read-only, and read by the same program.
ON_SMALL_DISK = f"""mount -t tmpfs -o size={SMALL_DISK_BYTES} small "$0" || exit 9
"$@"; code=$?
mount -o remount,bind,ro "$0" && "$1" info "$0/out.h5" >/dev/null && cp "$0/out.h5" "$0/.." && exit $code
exit 9"""


def full(folder: Path) -> str:
    small, kept = folder / "small", folder / "out.h5"
    small.mkdir()
    probe = ["unshare", "-rm", "mount", "-t", "tmpfs", "small", str(small)]
    if subprocess.run(probe, capture_output=True, check=False).returncode == 0:
        under, out = ["unshare", "-rm", "sh", "-c", ON_SMALL_DISK, str(small)], small / kept.name
        limit, words = "tmpfs", "the disk is full"
    else:
        under, out = ["prlimit", f"--fsize={SMALL_DISK_BYTES}"], kept
        limit, words = "size limit (mounting is not permitted here)", "size limit"
    with closing(Board(FAST_HZ)) as board, recording(board.port, out, FAST_HZ, under) as recorder:
        recorder.expect_exit(1, "nearly full", ALARM, words, "is kept")
    frames, share = intact_frames(kept), kept.stat().st_size / SMALL_DISK_BYTES
    require(share > 0.5, f"it gave up with only {share:.0%} of the disk used")
    return f"warned, then finished the file with {frames:,} intact frames on {share:.0%} of a {limit}"


def bad_disk(folder: Path, variable: str) -> tuple[list[str], Path]:
    """The command to run the recorder under, and the file that turns the fault on."""
    library, switch = folder / "bad_disk.so", folder / "switch"
    subprocess.run(["cc", "-shared", "-fPIC", "-o", library, Path(__file__).with_name("bad_disk.c")], check=True)
    return ["env", f"LD_PRELOAD={library}", f"{variable}={switch}"], switch


def failing(folder: Path) -> str:
    out, (under, switch) = folder / "out.h5", bad_disk(folder, "FAIL_WHILE")
    with closing(Board()) as board, recording(board.port, out, under=under) as recorder:
        recorder.wait_until("a second is written", lambda: frames_so_far(out) > RATE_HZ)
        written = frames_so_far(out)
        switch.touch()
        recorder.expect_exit(1, "Input/output error", ALARM, "is kept")
    require("has been recovered" in info(out), "the file was not recovered")
    frames = intact_frames(out)
    require(frames >= written, f"{written} frames were written, and only {frames} are left")
    return f"reported, and all {frames:,} frames written until then were recovered"


def stalled(folder: Path, stall_s: float) -> str:
    out, (under, switch) = folder / "out.h5", bad_disk(folder, "STALL_WHILE")
    with closing(Board()) as board, recording(board.port, out, under=under) as recorder:
        recorder.wait_until("it records", lambda: frames_so_far(out))
        switch.touch()
        time.sleep(stall_s)
        recorder.wait_until("it warns", lambda: "has stalled" in recorder.said() and ALARM in recorder.said())
        sent = board.sent
        require(frames_so_far(out) < sent - 2 * RATE_HZ, "the disk did not stall")
        switch.unlink()
        recorder.wait_until("it catches up", lambda: frames_so_far(out) > sent and "working again" in recorder.said())
        recorder.process.terminate()
        recorder.expect_exit(0)
    frames = intact_frames(out)
    require(frames > sent, f"{sent} frames were sent, and only {frames} are stored")
    return f"warned of a stall of {stall_s:g} s, and lost none of {frames:,} frames"
