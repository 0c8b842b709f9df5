"""Trains the network that says of a second whether its waves are too noisy to measure, and whether its beats are in doubt.

Most labels come from mixing. A second is noisy if the noise that was added to it is large beside the QRS. Its beats are
in doubt if that noise made the real detector miss a beat near it, or find a false one.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import wfdb
from numpy.typing import ArrayLike
from scipy import signal
from scoring.beats import Reference

from .labels import NO_MATCH, matches, read_samples
from .manifest import Data
from .movement import Movement
from .perceptron import Perceptron, Schedule, each_of
from .server import Server, Table
from .signals import Array, Example, Examples

EXAMPLES = 9000
# For two bands, in Hz: the root mean square of noise, as a share of the QRS, that makes a second noisy.
NOISY_SHARES = {(1, 30): 0.11, (5, 30): 0.06}
# Below this part of those shares a second is good. In between, either verdict will do.
GOOD_PART = 0.5
# A wrong beat puts in doubt the seconds whose middle is this near. Up to the second distance either verdict will do.
DOUBT_REACH_S = (1.0, 2.0)
EITHER = -1
# Added to the scores. A good second that is called noisy hides a measurement, and a wrong beat makes a false finding.
PRIORS = [-0.4, 0.9]


class Seconds:
    """Makes rows of features, the two answers and a weight."""

    def __init__(self, data: Data, server: Server) -> None:
        self.data, self.server, self.examples = data, server, Examples(data, seed=2)
        self.movement = Movement(self.examples)

    def read(self, rate_hz: float, for_beats: Array, samples: Array) -> tuple[Array, Table]:
        beats_s, rows = self.server.ask(rate_hz, for_beats, samples)
        return beats_s.astype(np.float64), rows.reshape(-1, 1 + self.server.sizes[0])

    def mixed(self) -> Table:
        examples, chance = self.examples, self.examples.chance
        kind = examples.random.choice(["mitdb", "svdb", "qtdb", "ludb", "drawn"], p=[0.3, 0.18, 0.15, 0.22, 0.15])
        example = examples.drawn() if kind == "drawn" else examples.piece(kind)
        if kind != "drawn" and chance(0.4):
            example = examples.retimed(example)
        if len(example.truth.beats_s) < 2:
            return self.heartless()
        is_moving = chance(0.45)
        if is_moving:
            example = Example(*self.movement.worn(example.samples, example.rate_hz), example.truth)
        if chance(0.04):
            example = replace(example, samples=np.minimum(example.samples, np.percentile(example.samples, 98)))
        clean, times_s, rate_hz = example.samples / qrs_size(example), example.times_s, example.rate_hz
        if chance(0.1):
            clean = clean + examples.spread(0.05, 0.6) * np.sin(times_s * examples.spread(0.6, 3))
        if chance(0.06):
            clean = clean + examples.spread(0.02, 1.5) * np.sin(2 * np.pi * examples.random.choice([50, 60]) * times_s)
        if chance(0.27):
            return labelled(self.read(rate_hz, clean, clean)[1], 0, 0, 1)
        if chance(0.06):
            # This lead has no ECG, though another may.
            return labelled(self.read(rate_hz, clean, examples.noise(times_s))[1], 1, 1, 1)
        noise = self.movement.artefact(times_s) if is_moving else examples.noise(times_s)
        noise *= examples.spread(0.3, 12) / np.median(loudness(noise, rate_hz))
        if chance(0.4):
            noise *= np.clip(4 * np.sin(times_s * examples.spread(0.3, 1.5)) - examples.random.uniform(0, 3), 0, 1)
        samples = self.movement.saturated(clean + noise) if chance(0.08) and noise.std() > 0.3 else clean + noise
        level = loudness(noise, rate_hz)
        noisy = np.where(level > 1, 1, np.where(level < GOOD_PART, 0, EITHER))
        if chance(0.15):
            # Another lead gave the beats, and judges them.
            return labelled(self.read(rate_hz, clean, samples)[1], noisy, np.where(level < GOOD_PART, 0, EITHER), 1)
        beats_s, rows = self.read(rate_hz, samples, samples)
        return labelled(rows, noisy, np.where(level < GOOD_PART, 0, doubts(example.truth, beats_s, len(level))), 1)

    def heartless(self) -> Table:
        example = self.examples.no_heart()
        rate_hz, samples = example.rate_hz, example.samples
        if self.examples.chance(0.6):
            rate_hz = self.examples.spread(90, 500)
            times_s = np.arange(int(30 * rate_hz), dtype=np.float64) / rate_hz
            samples = self.movement.hum(times_s) if self.examples.chance(0.4) else self.movement.artefact(times_s)
            samples = self.movement.saturated(samples) if self.examples.chance(0.5) else samples
        return labelled(self.read(rate_hz, samples, samples)[1], 1, 1, 1.5)

    def hand_held(self) -> Iterator[Table]:
        """A label is for the whole record, and many good ones start badly."""
        for path in self.data.records("cinc2017", "fit"):
            [lead], rate_hz = read_samples(path)
            rows = self.read(rate_hz, lead, lead)[1]
            if self.data.label(path) == "~":
                yield labelled(rows, 1, 1, 1.5)
            else:
                yield labelled(rows[rows[:, 0] >= 5], 0, 0, 0.4)

    def tachycardias(self) -> Iterator[Table]:
        """Ventricular tachycardia, which is rare elsewhere, and looks most like noise."""
        for path in self.data.records("vfdb", "fit"):
            (leads, rate_hz), marks = read_samples(path), wfdb.rdann(str(path), "atr")
            is_vt = np.array([False] + [note.rstrip("\0") == "(VT" for note in marks.aux_note])
            weight = is_vt[np.searchsorted(marks.sample / rate_hz, np.arange(leads.shape[1] / rate_hz) + 0.5)]
            for lead in leads:
                yield labelled(self.read(rate_hz, lead, lead)[1], 0, 0, weight)
        for path in self.data.records("cinc2015", "fit"):
            if self.data.label(path).endswith("Tachycardia 1"):
                leads, rate_hz = read_samples(path)
                rows = self.read(rate_hz, leads[0], leads[0])[1]
                yield labelled(rows[(rows[:, 0] >= 62) & (rows[:, 0] < 70)], EITHER, 0, 4)


def labelled(rows: Table, noisy: ArrayLike, doubtful: ArrayLike, weight: ArrayLike) -> Table:
    """The last three are given for each second, or once for all."""
    seconds = rows[:, 0].astype(int)
    columns = [np.asarray(x)[seconds] if np.ndim(x) else np.full(len(rows), x) for x in (noisy, doubtful, weight)]
    table: Table = np.column_stack([rows[:, 1:], *columns]).astype(np.float32)
    return table[(table[:, -1] > 0) & np.isfinite(table).all(axis=1)]


def doubts(truth: Reference, found_s: Array, seconds: int) -> Array:
    """For each second, whether the detector erred near it."""
    found_s, true_s = truth.outside_flutter(found_s), truth.outside_flutter(truth.beats_s)
    errors_s = np.r_[found_s[matches(found_s, true_s) == NO_MATCH], true_s[matches(true_s, found_s) == NO_MATCH], np.inf]
    middles_s = np.arange(seconds) + 0.5
    distance_s = abs(middles_s[:, None] - errors_s).min(axis=1)
    answers = np.where(distance_s < DOUBT_REACH_S[0], 1.0, np.where(distance_s < DOUBT_REACH_S[1], EITHER, 0.0))
    for start_s, end_s in truth.flutter_s:
        answers[(middles_s > start_s - 1) & (middles_s < end_s + 1)] = EITHER
    return answers


def qrs_size(example: Example) -> float:
    around = (example.truth.beats_s[:, None] + np.linspace(-0.08, 0.08, 41)) * example.rate_hz
    sizes = np.ptp(example.samples[np.clip(around.astype(int), 0, len(example.samples) - 1)], axis=1)
    return max(float(np.median(sizes)), 1e-6)


def loudness(noise: Array, rate_hz: float) -> Array:
    """For each second, 1 where noise beside a QRS of size 1 starts to be too much."""
    starts = (np.arange(int(len(noise) / rate_hz) + 1) * rate_hz).astype(int)
    starts = starts[starts < len(noise)]
    levels = []
    for band, share in NOISY_SHARES.items():
        passed = signal.lfilter(*signal.butter(1, band, "bandpass", fs=rate_hz), noise - noise[0])
        levels.append(np.sqrt(np.add.reduceat(passed**2, starts) / rate_hz) / share)
    return np.asarray(np.max(levels, axis=0))


def train(data: Data, server: Server) -> None:
    seconds = Seconds(data, server)
    parts = [seconds.heartless() if seconds.examples.chance(0.12) else seconds.mixed() for _ in range(EXAMPLES)]
    table = np.concatenate([*parts, *seconds.hand_held(), *seconds.tachycardias()])
    features, answers, weights = table[:, :-3], table[:, -3:-1], table[:, -1]
    network = Perceptron(server.sizes, features)
    network.fit(features, answers, weights, each_of, Schedule(epochs=20, learning_rate=0.006))
    network.shift(PRIORS)
    server.save(network.packed(), "quality")
    said = network.scores(features) > 0
    for column, question in enumerate(["noisy", "in doubt"]):
        rightly, wrongly = (said[answers[:, column] == answer, column].mean() for answer in (1, 0))
        print(f"called {question}: {rightly:.1%} of the seconds that are, and {wrongly:.1%} of the others")
