"""Measures Isoline beside its peers, prints a Markdown table, and fails if a target is missed."""

import argparse
import importlib
import os
import pkgutil
import signal
import sys
import tempfile
from pathlib import Path

from ._harness import Bench, BenchError, Result

HERE = Path(__file__).resolve().parent


def row(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def report(result: Result) -> None:
    row(result.name, result.ours, result.peer, result.outcome, result.target, "yes" if result.met else "**no**")


def main() -> None:
    known = [module.name for module in pkgutil.iter_modules([str(HERE)]) if not module.name.startswith("_")]
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"{', '.join(known)} (default: all)")
    names = parser.parse_args().names or known
    if unknown := [name for name in names if name not in known]:
        parser.error(f"there is no benchmark {unknown[0]!r}: choose from {', '.join(known)}")

    # Unwinding is what stops the child processes.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    isoline = os.environ.get("ISOLINE", HERE.parents[1] / "target/release/isoline")
    data = os.environ.get("ISOLINE_DATA", HERE.parents[2] / "shared/data")
    print("| Benchmark | Isoline | Peer | Result | Target | Met |\n|---|---|---|---|---|---|", flush=True)
    failed = []
    for name in names:
        with tempfile.TemporaryDirectory(prefix="isoline-bench-") as scratch:
            try:
                module = importlib.import_module(f"{__package__}.{name}")
                for result in module.run(Bench(Path(isoline), Path(data), Path(scratch))):
                    report(result)
                    if not result.met:
                        failed.append(result.name)
            except BenchError as error:
                print(f"{name}: {error}", file=sys.stderr)
                failed.append(name)
    if failed:
        sys.exit(f"Not met: {'; '.join(failed)}")


if __name__ == "__main__":
    main()
