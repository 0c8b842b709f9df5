"""Kills the recorder, spoils its disk and pulls its port, and checks every stored value against the stream."""

import argparse
import os
import signal
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from . import disk, kills, port
from .rig import FaultError


def main() -> None:
    checks: dict[str, Callable[[Path], str]] = {
        "kills": lambda folder: kills.run(folder, args.kills, args.seed, args.settle),
        "full-disk": disk.full,
        "failing-disk": disk.failing,
        "stalled-disk": lambda folder: disk.stalled(folder, args.stall),
        "pulled-port": port.pulled,
    }
    parser = argparse.ArgumentParser(prog="scripts/faults", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"{', '.join(checks)} (default: all)")
    parser.add_argument("--kills", type=int, default=200, metavar="N", help="how many (default: 200)")
    parser.add_argument("--seed", type=int, default=1, help="picks the moments of the kills")
    parser.add_argument("--stall", type=float, default=30, metavar="S", help="how long the disk stalls (default: 30)")
    parser.add_argument("--settle", action="store_true", help="on a loaded machine: let it catch up before a kill")
    args = parser.parse_args()
    if unknown := [name for name in args.names if name not in checks]:
        parser.error(f"there is no check {unknown[0]!r}: choose from {', '.join(checks)}")
    if args.kills < 1:
        parser.error("--kills must be 1 or more")

    # Unwinding is what stops the child processes.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    failed = []
    for name in args.names or checks:
        with tempfile.TemporaryDirectory(prefix="isoline-faults-") as scratch:
            os.environ["XDG_STATE_HOME"] = f"{scratch}/state"
            try:
                print(f"{name}: {checks[name](Path(scratch))}", flush=True)
            except FaultError as error:
                print(f"{name}: FAILED: {error}", file=sys.stderr)
                failed.append(name)
    if failed:
        sys.exit(f"Failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
