"""Pairs the detector's beats with true ones, and reads the labels that are not of single beats."""

from pathlib import Path

import numpy as np
import wfdb
from numpy.typing import NDArray
from scoring.beats import TOLERANCE_S

from .signals import Array

NO_MATCH = -1


def nearest(these_s: Array, those_s: Array) -> NDArray[np.int64]:
    """For each of these times, the index of the nearest of those, which are in order and not empty."""
    after = np.searchsorted(those_s, these_s).clip(max=len(those_s) - 1)
    before = (after - 1).clip(min=0)
    return np.where(abs(those_s[before] - these_s) <= abs(those_s[after] - these_s), before, after)


def matches(these_s: Array, those_s: Array) -> NDArray[np.int64]:
    """For each of these beats, the index of the one of those that is the same beat, or NO_MATCH."""
    if not len(these_s) or not len(those_s):
        return np.full(len(these_s), NO_MATCH)
    partners = nearest(these_s, those_s)
    is_mutual = nearest(those_s, these_s)[partners] == np.arange(len(these_s))
    return np.where(is_mutual & (abs(those_s[partners] - these_s) <= TOLERANCE_S), partners, NO_MATCH)


def diagnoses(record: Path) -> set[str]:
    """The SNOMED codes of a Chapman record."""
    line = next(line for line in wfdb.rdheader(str(record)).comments if line.startswith("Dx"))
    return set(line.removeprefix("Dx:").strip().split(","))


def read_samples(record: Path) -> tuple[Array, float]:
    """A row for each lead, and the rate."""
    read = wfdb.rdrecord(str(record))
    return np.nan_to_num(read.p_signal.T), float(read.fs)
