"""Scores one part of Isoline's analysis against the labels of a PhysioNet folder."""

import argparse
import importlib
import os
import pkgutil
import sys
from pathlib import Path

from ._job import Job

HERE = Path(__file__).resolve().parent


def main() -> None:
    known = [module.name for module in pkgutil.iter_modules([str(HERE)]) if not module.name.startswith("_")]
    chooser = argparse.ArgumentParser(prog="scripts/score", description=__doc__)
    chooser.add_argument("part", choices=known, help="follow it with --help for its arguments")
    name = chooser.parse_args(sys.argv[1:2]).part
    part = importlib.import_module(f"{__package__}.{name}")

    parser = argparse.ArgumentParser(prog=f"scripts/score {name}", description=part.__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("records", nargs="*", help="default: all that have labels")
    parser.add_argument("--lead", default="1", help="a name, a number from 1, or 'all' (default: %(default)s)")
    parser.add_argument("--split", choices=["fit", "test"], help="only the people on this side of training/manifest.csv")
    if hasattr(part, "add_arguments"):
        part.add_arguments(parser)
    options = parser.parse_intermixed_args(sys.argv[2:])
    isoline = os.environ.get("ISOLINE", str(HERE.parents[1] / "target/release/isoline"))
    part.run(Job(isoline, options.folder, options.records, options.lead, options))


if __name__ == "__main__":
    main()
