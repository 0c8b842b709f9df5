"""What is to be scored, and how the program is run on it."""

import csv
import json
import subprocess
import sys
import tempfile
from argparse import Namespace
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

MANIFEST = Path(__file__).resolve().parents[2] / "training/manifest.csv"


@cache
def fitted_records() -> set[tuple[str, str]]:
    rows = csv.DictReader(MANIFEST.read_text().splitlines())
    return {(row["database"], row["record"]) for row in rows if row["split"] == "fit"}


def split_of(database: str, record: str) -> str:
    """A record that the manifest does not list was not fitted on."""
    return "fit" if (database, record) in fitted_records() else "test"


@dataclass(frozen=True)
class Analysis:
    summary: dict[str, Any]
    beats: list[dict[str, str]]


@dataclass(frozen=True)
class Job:
    isoline: str
    folder: Path
    names: list[str]
    lead: str
    options: Namespace

    def records(self, extension: str) -> list[Path]:
        """Those that were named, or else all that have a file of this kind. The paths have no extension."""
        names = self.names or sorted(path.stem for path in self.folder.glob(f"*.{extension}"))
        if self.options.split:
            names = [name for name in names if split_of(self.folder.name, name) == self.options.split]
        if not names:
            sys.exit(f"{self.folder} has no .{extension} files: name a PhysioNet folder that has them")
        for name in names:
            if not (self.folder / f"{name}.{extension}").exists():
                sys.exit(f"{self.folder} has no {name}.{extension}: name records without their extension")
        return [self.folder / name for name in names]

    def output(self, command: str, record: Path, *flags: str) -> str:
        """What a command prints for a record, or for a file if the path has an extension."""
        file = record if record.suffix else record.with_suffix(".hea")
        lead = [] if self.lead == "all" else ["--lead", self.lead]
        try:
            return subprocess.check_output([self.isoline, command, str(file), *lead, *flags], text=True)
        except FileNotFoundError:
            sys.exit(f"{self.isoline} is not there: build it with `cargo build --release`, or name it in ISOLINE")
        except subprocess.CalledProcessError:
            sys.exit(f"isoline could not read {file}")

    def analyze(self, record: Path) -> Analysis:
        with tempfile.TemporaryDirectory(prefix="isoline-score-") as scratch:
            table = Path(scratch) / "beats.csv"
            summary = json.loads(self.output("analyze", record, "--json", "--beats", str(table)))
            return Analysis(summary, list(csv.DictReader(table.read_text().splitlines())))
