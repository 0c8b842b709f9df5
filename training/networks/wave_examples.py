"""Labelled beats for the wave networks, and the windows that dsp/core/src/waves/ cuts from them."""

import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import wfdb
from numpy.typing import NDArray
from scipy import signal
from scoring.waves import read_marks

Array = NDArray[np.float32]
Indices = NDArray[np.int64]

RATE_HZ = 250
CELLS = 96
P, QRS, T = range(3)
QTDB, LUDB, CINC = range(3)
LEAD_COUNTS = np.array([2, 12, 1])
SIZE_FLOORS = (0.02, 0.0, 0.02)
PADDING = 2 * RATE_HZ


@dataclass
class Beats:
    samples: Array
    """Every lead of every record, end to end."""
    places: NDArray[np.float64]
    """By beat and lead: where the R peak is in `samples`."""
    marks_s: Array
    """By beat, lead, wave and onset, peak or end: the time from the R peak."""
    rr_s: Array
    """By beat: before and after."""
    source: Indices
    record: Indices
    has_p: NDArray[np.bool_]


def read_beats(data: Path, program: Path) -> Beats:
    """The Challenge's records have no marks. They only show what P waves and fibrillation look like."""
    rhythms = dict(line.split(",")[:2] for line in (data / "cinc2017/labels.csv").read_text().split())
    paths = [(QTDB, path) for path in sorted(data.glob("qtdb/*.hea"))]
    paths += [(LUDB, path) for path in sorted(data.glob("ludb/*.hea"))]
    for rhythm in "AN":
        paths += [(CINC, data / f"cinc2017/{name}.hea") for name in rhythms if rhythms[name] == rhythm][:80]
    pieces, rows, start = [], [], 0
    for number, (source, path) in enumerate(paths):
        record = wfdb.rdrecord(str(path.with_suffix("")))
        leads = signal.resample_poly(np.nan_to_num(record.p_signal), RATE_HZ, int(record.fs), padtype="edge").T
        leads = np.pad(leads - leads.mean(axis=1, keepdims=True), ((0, 0), (PADDING, PADDING)), "edge")
        table = subprocess.check_output([program, "beats", path], text=True).split()[1:]
        beats_s = np.array([float(line.split(",")[1]) for line in table])
        kinds = {QTDB: ["q1c"], LUDB: record.sig_name, CINC: []}[source]
        labels = [read_marks(path.with_suffix(""), kind) for kind in kinds]
        for before_s, beat_s, after_s in zip(beats_s, beats_s[1:], beats_s[2:], strict=False):
            marks_s = np.full((12, 9), np.nan)
            for lead, marks in enumerate(labels):
                near = marks[np.abs(marks[:, 4] - beat_s) < 0.15]
                if len(near):
                    marks_s[lead if source == LUDB else slice(None)] = near[0] - beat_s
            if source == CINC or np.isfinite(marks_s[:, 4]).all():
                has_p = rhythms[path.stem] == "N" if source == CINC else np.isfinite(marks_s[:, 1]).any()
                # LUDB's labels begin at a QRS, so the first P has none.
                has_p |= source == LUDB and any(np.isfinite(marks[:, 1]).any() for marks in labels)
                places = start + np.arange(12) % len(leads) * leads.shape[1] + PADDING + beat_s * RATE_HZ
                rr_s = np.array([beat_s - before_s, after_s - beat_s], "f")
                rows.append((places, marks_s.reshape(12, 3, 3).astype(np.float32), rr_s, source, number, has_p))
        pieces.append(leads.astype(np.float32).ravel())
        start += leads.size
    return Beats(np.concatenate(pieces), *(np.array(column) for column in zip(*rows, strict=True)))


def read_noise(data: Path) -> Array:
    noises = [wfdb.rdrecord(str(data / "nstdb" / name), channels=[0]).p_signal[:, 0] for name in ("bw", "ma", "em")]
    return np.concatenate([signal.resample_poly((it - it.mean()) / it.std(), 25, 36) for it in noises], dtype="f")


def window_s(wave: int, qrs_s: Array, rr_s: Array) -> tuple[Array, Array]:
    """Where a wave is looked for, given the marks of the QRS."""
    before_s, after_s = rr_s.T
    if wave == P:
        return qrs_s[:, 0] - np.minimum(0.44, 0.55 * before_s), qrs_s[:, 0]
    if wave == T:
        return qrs_s[:, 2], np.minimum(np.minimum(0.95, after_s - 0.07), 0.75 * np.sqrt(rr_s.mean(axis=1)))
    reach_s = np.minimum(0.18, 0.6 * rr_s.min(axis=1))
    return -reach_s, reach_s


def cut(samples: Array, places: NDArray[np.float64], start_s: Array, end_s: Array) -> Array:
    """By beat, lead and cell."""
    times_s = start_s[:, None] + (end_s - start_s)[:, None] * ((np.arange(CELLS, dtype="f") + 0.5) / CELLS)
    whole = places.astype(np.int64)
    offsets = (places - whole).astype("f")[:, :, None] + times_s[:, None] * RATE_HZ
    floor = np.floor(offsets)
    index = whole[:, :, None] + floor.astype(np.int64)
    left = samples[index]
    levels: Array = left + (offsets - floor) * (samples[index + 1] - left)
    return levels


def signed_size(qrs: Array) -> Array:
    """The height of each QRS, negative where it points down."""
    high, low = qrs.max(axis=2, keepdims=True), qrs.min(axis=2, keepdims=True)
    size: Array = (high - low + 1e-9) * np.where(high + low < 2 * qrs.mean(axis=2, keepdims=True), -1, 1).astype("f")
    return size


def slopes(wave: int, levels: Array, size: Array) -> Array:
    """What a network sees."""
    scale = (levels.std(axis=2, keepdims=True) + SIZE_FLOORS[wave] * np.abs(size) + 1e-9) * np.sign(size)
    result: Array = np.diff(levels, axis=2, prepend=levels[:, :, :1]) / scale
    return result


class Examples:
    """Beats that are stretched, mixed and given noise at random."""

    def __init__(self, beats: Beats, noise: Array, wave: int, allowed: NDArray[np.bool_]) -> None:
        self.beats, self.noise, self.wave, self.random = beats, noise, wave, np.random.default_rng(wave)
        usable = allowed & (beats.rr_s.min(axis=1) > 0.3)
        if wave != P:
            usable &= (beats.source != CINC) & np.isfinite(beats.marks_s[:, :, wave, 2]).any(axis=1)
        # Each record of a database counts alike.
        shares = np.array([1.0, 0.45, 0.1])[beats.source] * usable / np.bincount(beats.record)[beats.record]
        self.shares = np.cumsum(shares) / shares.sum()

    def uniform(self, low: float, high: float, *shape: int) -> Array:
        return low + (high - low) * self.random.random(shape, np.float32)

    def batch(self, count: int, lead_count: int) -> tuple[Array, Array, Array]:
        """Slopes, marks in cells, and whether the wave is there. What is not known is NaN."""
        beats, wave, uniform = self.beats, self.wave, self.uniform
        chosen = np.searchsorted(self.shares, self.random.random(count))
        source = beats.source[chosen]
        leads = (self.random.integers(12, size=(count, 1)) + np.arange(lead_count) * 5) % 12
        places, marks_s = beats.places[chosen[:, None], leads], beats.marks_s[chosen[:, None], leads]
        # Several leads share marks that lean towards the earliest onset and the latest end.
        first, last = np.fmin.reduce(marks_s, axis=1), np.fmax.reduce(marks_s, axis=1)
        marks_s = first + (last - first) * np.array([0.2, 0.5, 0.8], "f")
        qrs_s = np.nan_to_num(marks_s[:, QRS]) + uniform(-0.014, 0.014, count, 3)
        rr_s = beats.rr_s[chosen] * uniform(0.85, 1.1, count, 1)
        start_s, end_s = window_s(wave, qrs_s, rr_s)
        stretch, delay_s = uniform(0.8, 1.25, count), np.zeros(count, "f")
        if wave == QRS:
            shift_s = uniform(-0.025, 0.025, count)
            start_s, end_s = start_s * stretch + shift_s, end_s * stretch + shift_s
        elif wave == P:
            # Few records have a long PR, so some beats are given one, by a pause before the QRS.
            room_s = np.nan_to_num(marks_s[:, P, 0] - end_s - (start_s - end_s) * stretch).clip(0)
            delay_s = room_s * uniform(0, 0.9, count) * (uniform(0, 1, count) < 0.25)
            start_s, end_s = end_s + (start_s - end_s) * stretch + delay_s, end_s + delay_s
        else:
            end_s = np.maximum(np.minimum(end_s * stretch, beats.rr_s[chosen, 1] - 0.05), start_s + 0.05)
        cells = (marks_s[:, wave] - start_s[:, None]) / (end_s - start_s)[:, None] * CELLS - 0.5

        others = beats.places[chosen[:, None], (leads + 1) % 12]
        mix = uniform(-1, 1, count, lead_count, 1) ** 3 * np.where(source == QTDB, 1, 0.3).astype("f")[:, None, None]
        levels = cut(beats.samples, places, start_s, end_s) + mix * cut(beats.samples, others, start_s, end_s)
        if wave == P:
            last = (CELLS - 1 - CELLS * delay_s / (end_s - start_s)).astype(int)
            levels = np.take_along_axis(levels, np.minimum(np.arange(CELLS), last[:, None, None]), axis=2)
        qrs = levels
        if wave != QRS:
            around = np.arange(-44, 45, 2)
            qrs = beats.samples[places.astype(int)[:, :, None] + around]
            qrs += mix * beats.samples[others.astype(int)[:, :, None] + around]
        size = signed_size(qrs) * np.sign(uniform(-0.2, 1, count, lead_count, 1))

        present = np.ones(count, np.float32)
        if wave == P:
            present = beats.has_p[chosen].astype("f")
            present[(source == LUDB) & (present > 0) & np.isnan(cells[:, 1])] = np.nan
        if wave != QRS:
            size *= 2 ** uniform(-1, 1, count, lead_count, 1)
            for row in np.flatnonzero((uniform(0, 1, count) < 0.05) & np.isfinite(cells[:, 2])):
                on = int(np.clip(np.nan_to_num(cells[row, 0] - 4), 0, CELLS - 2)) if wave == P else 0
                off = int(np.clip(cells[row, 2] + 4, on + 1, CELLS - 1)) if wave == P else CELLS - 1
                levels[row, :, on:off] = np.linspace(levels[row, :, on], levels[row, :, off], off - on).T
                present[row], cells[row] = 0, np.nan
        cells[(cells < -3) | (cells > CELLS + 2)] = np.nan
        noise = self.disturbance(start_s, end_s, lead_count)
        return slopes(wave, levels + np.abs(size) * noise, size), cells, present

    def disturbance(self, start_s: Array, end_s: Array, lead_count: int) -> Array:
        uniform, shape = self.uniform, (len(start_s), lead_count, 1)
        places = self.random.uniform(PADDING, len(self.noise) - PADDING, shape[:2])
        noise = cut(self.noise, places, start_s, end_s) * 0.08 * uniform(0, 1, *shape) ** 4
        noise += uniform(-0.03, 0.03, *shape[:2], CELLS) * uniform(0, 1, *shape) ** 5
        times_s = (end_s - start_s)[:, None, None] * np.arange(CELLS, dtype="f") / CELLS
        hum = np.sin(2 * np.pi * uniform(45, 65, *shape) * times_s + uniform(0, 7, *shape))
        noise += hum * 0.08 * uniform(0, 1, *shape) ** 12
        return noise
