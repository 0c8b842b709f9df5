"""Strips of labelled beats that are stretched, spliced, mixed and given noise, for the server to cut windows from.

A strip is changed as the steps between its samples, so that no splice leaves a jump.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from .server import Server, Table
from .wave_beats import END, LEADS, ONSET, PEAK, QRS, QTDB, RATE_HZ, Beats, Indices, P, T

NAMES = (b"p", b"qrs", b"t")
EXTENTS = ((-200, 64), (-72, 72), (-64, 304))
"""The samples around the R peak that each wave's window can reach."""
RECORD_WEIGHTS = np.array([1.0, 0.5, 0.08, 0.03])
"""How much a record of each database counts."""
WITHOUT_P_WEIGHTS = np.array([1.0, 0.5, 0.14, 0.04])


@dataclass(frozen=True)
class Batch:
    slopes: Table
    """By example, lead and cell."""
    marks: Table
    """By example: the onset, peak and end as shares of the window. NaN is not known."""
    present: Table
    """By example: 1, 0 or NaN."""


@dataclass
class Strips:
    """Times are samples from the R peak."""

    moments: Indices
    steps: Table
    """By example, lead and moment."""
    sizes: Table
    """By example and lead: the height of the QRS."""
    marks: Table
    intervals: Table
    present: Table


class Examples:
    def __init__(self, beats: Beats, noise: Table, server: Server, wave: int) -> None:
        self.beats, self.noise, self.server, self.wave = beats, noise, server, wave
        self.random = np.random.default_rng(wave)
        usable = np.isfinite(beats.marks[:, :, QRS]).all(axis=2).any(axis=1)
        usable &= np.isfinite(beats.has_p) if wave == P else np.isfinite(beats.marks[:, :, wave, END]).any(axis=1)
        is_without_p = (beats.has_p == 0) & (wave == P)
        weights = np.where(is_without_p, WITHOUT_P_WEIGHTS[beats.source], RECORD_WEIGHTS[beats.source])
        shares = weights * usable / np.bincount(beats.record)[beats.record]
        self.shares = np.cumsum(shares) / shares.sum()

    def uniform(self, low: float, high: float, *shape: int) -> Table:
        return low + (high - low) * self.random.random(shape, np.float32)

    def chance(self, probability: float, count: int) -> NDArray[np.bool_]:
        return self.random.random(count) < probability

    def batch(self, count: int, lead_count: int) -> Batch:
        strips = self.strips(count, lead_count)
        if self.wave != P:
            self.shift_st(strips)
        if self.wave != QRS:
            self.resize_or_remove(strips)
        samples = self.disturbed(strips)

        # Another sample rate plays the beat slower or faster.
        rates_hz = RATE_HZ * np.exp(self.uniform(-0.25, 0.22, count))
        first = strips.moments[0]
        peaks = self.uniform(-6, 6, count) - first
        intervals_s = strips.intervals / rates_hz[:, None]
        intervals_s[:, 0] *= self.uniform(0.85, 1.15, count) if self.wave == P else self.uniform(0.75, 1.3, count)
        intervals_s[:, 1] *= self.uniform(0.9, 1.02, count)
        qrs = strips.marks[:, QRS, ::2] + self.uniform(-3.5, 3.5, count, 2) - first
        table = np.c_[rates_hz, peaks, intervals_s, qrs]
        spans, slopes = self.server.ask(NAMES[self.wave], lead_count, table, samples)

        spans, slopes = spans.reshape(count, 2), slopes.reshape(count, lead_count, -1)
        marks = (strips.marks[:, self.wave] - first - spans[:, :1]) / np.diff(spans)
        strips.present[(marks[:, PEAK] < 0) | (marks[:, PEAK] > 1)] = np.nan
        marks[(marks < -0.03) | (marks > 1.03)] = np.nan
        is_cut = np.isfinite(slopes).all(axis=(1, 2))
        return Batch(slopes[is_cut], marks[is_cut], strips.present[is_cut])

    def strips(self, count: int, lead_count: int) -> Strips:
        beats = self.beats
        rows = np.searchsorted(self.shares, self.random.random(count))[:, None]
        leads = (self.random.integers(LEADS, size=(count, 1)) + np.arange(lead_count) * 5) % LEADS
        # Several leads share marks that lean towards the earliest onset and the latest end.
        earliest, latest = (pick.reduce(beats.marks[rows, leads], axis=1) for pick in (np.fmin, np.fmax))
        marks = earliest + (latest - earliest) * np.array([0.2, 0.5, 0.8], np.float32)
        intervals, moments = beats.intervals[rows[:, 0]], np.arange(*EXTENTS[self.wave])
        taken, is_pause = self.spliced(moments, marks, intervals)

        # The other lead of a Holter record shares its marks, so more of it can be mixed in.
        mix = self.uniform(-1, 1, count, lead_count, 1) ** 3
        mix[beats.source[rows[:, 0]] != QTDB] *= 0.3
        steps = beats.steps.take(beats.places[rows, leads][:, :, None] + taken[:, None])
        steps += mix * beats.steps.take(beats.places[rows, (leads + 1) % LEADS][:, :, None] + taken[:, None])
        steps *= ~is_pause[:, None]
        sizes = np.ptp(steps[:, :, np.abs(moments) < 25].cumsum(axis=2), axis=2, keepdims=True)
        present = beats.has_p[rows[:, 0]] if self.wave == P else np.ones(count, np.float32)
        # A P wave that was marked in other leads only may not show in these.
        is_elsewhere = np.isfinite(beats.marks[rows[:, 0], :, self.wave, PEAK]).any(axis=1)
        present[is_elsewhere & np.isnan(marks[:, self.wave, PEAK])] = np.nan
        return Strips(moments, steps, sizes, marks, intervals, present)

    def spliced(self, moments: Indices, marks: Table, intervals: Table) -> tuple[Indices, NDArray[np.bool_]]:
        """The moment that each one is taken from, and whether it is a pause. It moves the `marks` and `intervals`.

        Few labelled records are fast or have a long PR. So some beats lose the rest between T and P, and some are
        given a pause before the QRS.
        """
        count, side = len(marks), int(self.wave == T)
        p_onset = np.nan_to_num(marks[:, P, ONSET], nan=-50)
        rest = np.nan_to_num(intervals[:, side] + p_onset - marks[:, T, END]).clip(0)
        lost = (rest * self.uniform(0.3, 1.3, count).clip(0, 1) * self.chance(0.15, count)).astype(int)[:, None]
        intervals[:, side] -= lost[:, 0]
        is_pause = np.zeros((count, len(moments)), bool)
        if self.wave == QRS:
            return np.broadcast_to(moments, is_pause.shape), is_pause
        if self.wave == T:
            return moments + lost * (moments > marks[:, T, END, None]), is_pause
        is_delayed = self.chance(0.25, count) & np.isfinite(marks[:, P, END])
        delay = (self.uniform(0, 50, count) * is_delayed).astype(int)[:, None]
        splice = marks[:, QRS, ONSET, None] - 2
        taken = moments + delay * (moments < splice)
        marks[:, P] -= delay
        intervals[:, 0] += delay[:, 0]
        return taken - lost * (taken < p_onset[:, None]), (moments < splice) & (taken >= splice)

    def shift_st(self, strips: Strips) -> None:
        """Raises or lowers some ST segments, from the last of the QRS until T falls."""
        rows = np.flatnonzero(self.chance(0.1, len(strips.steps)))
        marks = strips.marks[rows]

        def ramp(start: Table, end: Table) -> Table:
            along = (strips.moments.astype(np.float32) - start[:, None]) / np.maximum(end - start, 2)[:, None]
            bell = np.nan_to_num(along * (1 - along)).clip(0)
            steps: Table = bell / (bell.sum(axis=1, keepdims=True) + 1e-9)
            return steps

        rise = ramp(marks[:, QRS, END] - self.uniform(5, 14, len(rows)), marks[:, QRS, END])
        fall = ramp(marks[:, T, PEAK] - self.uniform(0, 20, len(rows)), marks[:, T, END])
        heights = strips.sizes[rows] * self.uniform(-0.35, 0.35, *strips.sizes[rows].shape)
        strips.steps[rows] += heights * (rise - fall)[:, None]

    def resize_or_remove(self, strips: Strips) -> None:
        """Changes the wave's size and sign against the QRS, and takes a few waves away."""
        marks, shape = strips.marks, strips.sizes.shape
        is_before, is_after = strips.moments < marks[:, QRS, ONSET, None], strips.moments > marks[:, QRS, END, None]
        gains = 2 ** self.uniform(-1, 1, *shape) * np.sign(self.uniform(-0.2, 1, *shape))
        strips.steps *= 1 + (gains - 1) * (is_before if self.wave == P else is_after)[:, None]
        rows = np.flatnonzero(self.chance(0.05, shape[0]) & np.isfinite(marks[:, self.wave, ::2]).all(axis=1))
        is_in_p = is_before[rows] & (strips.moments > marks[rows, P, ONSET, None] - 5)
        strips.steps[rows] *= ~(is_in_p if self.wave == P else is_after[rows])[:, None]
        strips.present[rows], marks[rows, self.wave] = 0, np.nan

    def disturbed(self, strips: Strips) -> Table:
        """The samples, with recorded noise, white noise and hum."""
        uniform, shape, length = self.uniform, strips.sizes.shape, len(strips.moments)
        noise = sliding_window_view(self.noise, length)[self.random.integers(len(self.noise) - length, size=shape[:2])]
        noise *= 0.08 * strips.sizes * uniform(0, 1, *shape) ** 4
        samples: Table = (strips.steps + noise).cumsum(axis=2)
        rows = np.flatnonzero(self.chance(0.4, shape[0]))
        shape = strips.sizes[rows].shape
        turns = uniform(45, 65, *shape) * (strips.moments / RATE_HZ).astype(np.float32) + uniform(0, 1, *shape)
        hum = 0.08 * uniform(0, 1, *shape) ** 5 * np.sin(2 * np.pi * turns)
        samples[rows] += strips.sizes[rows] * (hum + 0.035 * uniform(0, 1, *shape) ** 2 * uniform(-1, 1, *hum.shape))
        return samples
