"""The beats that the wave networks learn from, with their marks."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import wfdb
from numpy.typing import NDArray
from scipy import signal
from scoring.waves import read_marks

from .manifest import Data
from .server import Server, Table

Indices = NDArray[np.int64]

RATE_HZ = 250
LEADS = 12
"""A record with fewer has them repeated."""
MAIN_LEADS = [1, 0, 7, 10]
PADDING = 4 * RATE_HZ
P, QRS, T = range(3)
ONSET, PEAK, END = range(3)
DATABASES = ("qtdb", "ludb", "chapman", "cinc2017")
QTDB, LUDB, CHAPMAN, CINC = range(4)
SINUS_CODES = ("426177001", "426783006", "427084000")
FIBRILLATION_AND_FLUTTER_CODES = ("164889003", "164890007")


@dataclass
class Beats:
    steps: Table
    """From each sample to the next, for every lead of every record, end to end. The first is zero."""
    places: Indices
    """By beat and lead: where the R peak is in `steps`."""
    marks: Table
    """By beat, lead, wave and onset, peak or end: the samples from the R peak. NaN is not known."""
    intervals: Table
    """By beat: the samples to the beat before and to the one after."""
    has_p: Table
    """By beat: 1, 0 or NaN."""
    source: Indices
    record: Indices


def rhythm_has_p(data: Data, path: Path, notes: str) -> float:
    """For the databases that have no marks."""
    if data.label(path) == "A" or any(code in notes for code in FIBRILLATION_AND_FLUTTER_CODES):
        return 0.0
    return 1.0 if data.label(path) == "N" or any(code in notes for code in SINUS_CODES) else np.nan


def labelled_marks(labels: list[NDArray[np.float64]], peaks: Indices) -> Table:
    """`labels` has a table for each lead, or one for all."""
    marks = np.full((len(peaks), LEADS, 9), np.nan, np.float32)
    for lead, table in enumerate(labels * (LEADS // max(len(labels), 1))):
        if len(table):
            nearest = RATE_HZ * table[np.abs(RATE_HZ * table[:, 4] - peaks[:, None]).argmin(axis=1)] - peaks[:, None]
            marks[:, lead] = np.where(np.abs(nearest[:, 4:5]) < 0.15 * RATE_HZ, nearest, np.nan)
    return marks.reshape(-1, LEADS, 3, 3)


def read_beats(data: Data, server: Server) -> Beats:
    paths = [(source, path) for source, name in enumerate(DATABASES) for path in data.records(name, "fit")]
    paths = [(source, path) for source, path in paths if source != CINC or data.label(path) in "AN"]
    pieces, parts, start = [], [], 0
    for number, (source, path) in enumerate(paths):
        record = wfdb.rdrecord(str(path))
        leads = signal.resample_poly(np.nan_to_num(record.p_signal), RATE_HZ, int(record.fs), padtype="edge").T
        main = leads[MAIN_LEADS] if len(leads) == LEADS else leads
        found = server.ask(b"beats", RATE_HZ, *main)[0].round().astype(np.int64)
        peaks, intervals = found[1:-1], np.c_[np.diff(found)[:-1], np.diff(found)[1:]].astype(np.float32)
        annotators = {QTDB: ["q1c"], LUDB: record.sig_name}.get(source, [])
        marks = labelled_marks([read_marks(path, annotator) for annotator in annotators], peaks)
        kept = (intervals.min(axis=1) > 0.3 * RATE_HZ) & (intervals.max(axis=1) < 2.5 * RATE_HZ)
        if annotators:
            kept &= np.isfinite(marks[:, :, QRS, PEAK]).all(axis=1)
            has_p = np.isfinite(marks[:, :, P, PEAK]).any(axis=1).astype(np.float32)
            # LUDB's labels begin at a QRS, so the first P has none.
            if source == LUDB and has_p.any():
                has_p[has_p == 0] = np.nan
        else:
            has_p = np.full(len(peaks), rhythm_has_p(data, path, " ".join(record.comments)), np.float32)
            # An early beat in sinus rhythm may have no P.
            has_p[(has_p == 1) & (intervals[:, 0] < 0.85 * intervals[:, 1])] = np.nan
        steps = np.pad(np.diff(leads, prepend=leads[:, :1]), ((0, 0), (PADDING, PADDING))).astype(np.float32)
        places = start + PADDING + peaks[:, None] + np.arange(LEADS) % len(leads) * steps.shape[1]
        columns = places, marks, intervals, has_p, np.full(len(peaks), source), np.full(len(peaks), number)
        parts.append([column[kept] for column in columns])
        pieces.append(steps.ravel())
        start += steps.size
    return Beats(np.concatenate(pieces), *(np.concatenate(column) for column in zip(*parts, strict=True)))


def mark_unlabelled(beats: Beats, server: Server, weights: bytes) -> None:
    """Marks the QRS in the records that have no marks, so that the window of P can be placed."""
    for source, leads in ((CINC, [0]), (CHAPMAN, MAIN_LEADS)):
        rows = np.flatnonzero(beats.source == source)
        samples = beats.steps[beats.places[rows][:, leads, None] + np.arange(-RATE_HZ, RATE_HZ)].cumsum(axis=2)
        table = np.zeros((len(rows), 6))
        table[:, :2], table[:, 2:4] = RATE_HZ, beats.intervals[rows] / RATE_HZ
        marks = server.ask(b"marks", len(leads), table, samples, weights)[0].reshape(-1, 1, 3, 3)
        beats.marks[rows, :, QRS] = marks[:, :, QRS] - RATE_HZ


def read_noise(data: Data) -> Table:
    """The steps of three kinds of noise, each with a standard deviation of 1. The second half of each is held out."""
    records = [wfdb.rdrecord(str(data.record("nstdb", name))).p_signal for name in ("bw", "ma", "em")]
    noises = [lead[: len(lead) // 2] for record in records for lead in record.T]
    return np.concatenate([np.diff(signal.resample_poly(it / it.std(), 25, 36))[50:-50] for it in noises], dtype="f")
