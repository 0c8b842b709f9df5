"""The records that the networks are fitted on, and those that are kept for testing them."""

import csv
import hashlib
import sys
from pathlib import Path
from typing import Literal

MANIFEST = Path(__file__).resolve().parents[1] / "manifest.csv"

Split = Literal["fit", "test"]


def checksum(record: Path) -> str:
    """The SHA-256 of a record's files, in order of name."""
    digest = hashlib.sha256()
    for file in sorted(record.parent.glob(f"{record.name}.*")):
        digest.update(file.read_bytes())
    return digest.hexdigest()


class Data:
    """A folder with one of each database. Only what the manifest lists is read, so other files change nothing."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.rows = {(row["database"], row["record"]): row for row in csv.DictReader(MANIFEST.read_text().splitlines())}
        self.checked: set[Path] = set()

    def record(self, database: str, name: str) -> Path:
        """The record's path with no extension, once its files have been found to be the listed ones."""
        path = self.folder / database / name
        if path not in self.checked and checksum(path) != self.rows[database, name]["sha256"]:
            sys.exit(f"{path} is missing or is not the listed record. training/databases.csv says where to get it")
        self.checked.add(path)
        return path

    def records(self, database: str, split: Split) -> list[Path]:
        rows = (row for row in self.rows.values() if row["database"] == database and row["split"] == split)
        return [self.record(database, row["record"]) for row in rows]

    def label(self, record: Path) -> str:
        """What the whole record is labelled as, in the databases of the Challenges."""
        return self.rows[record.parent.name, record.name]["label"]
