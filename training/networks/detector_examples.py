"""The mix of hearts and faults that the beat detector is trained on."""

from dataclasses import replace

import numpy as np
from scipy import signal
from scoring.beats import Reference

from .hearts import Hearts, read_donor
from .manifest import Data
from .signals import PIECE_S, Array, Example, Examples, qrs_band, qrs_size

RECORDED = {"mitdb": 0.33, "svdb": 0.12, "qtdb": 0.08, "ludb": 0.1}
MADE_UP = {"drawn": 0.07, "multiform": 0.085, "tachycardia": 0.085, "paced": 0.035, "blocked": 0.015, "none": 0.08}


def without_beats(truth: Reference, start_s: float, end_s: float) -> Reference:
    """The edges of a fault may be taken for beats or not."""
    edges = [(at_s - 0.1, at_s + 0.1) for at_s in (start_s, end_s) if np.any(np.abs(truth.beats_s - at_s) < 0.15)]
    return Reference(truth.beats_s[(truth.beats_s < start_s) | (truth.beats_s > end_s)], truth.flutter_s + edges)


class DetectorExamples(Examples):
    def __init__(self, data: Data, seed: int) -> None:
        super().__init__(data, seed)
        records = [
            pair for name in ("mitdb", "svdb") for pair in zip(data.records(name, "fit"), self.real[name], strict=True)
        ]
        self.hearts = Hearts(self, [read_donor(path, leads) for path, leads in records])

    def next(self) -> Example:
        shares = RECORDED | MADE_UP
        kind = str(self.random.choice(list(shares), p=list(shares.values())))
        if kind == "none":
            example = self.no_heart() if self.chance(0.8) else self.bare_electrode()
            length = int(self.random.choice([1.5, 4, PIECE_S, PIECE_S]) * example.rate_hz)
            return replace(example, samples=example.samples[:length])
        if kind in RECORDED:
            return self.disturbed(self.piece(kind))
        example = self.drawn() if kind == "drawn" else getattr(self.hearts, kind)()
        if kind == "drawn" or self.chance(0.3):
            example = self.roughened(example)
        elif self.chance(0.5):
            noise = qrs_size(example) * self.spread(0.01, 0.1) * self.noise(example.times_s)
            example = replace(example, samples=example.samples + noise)
        if kind == "drawn" and self.chance(0.15):
            return self.glitched(example)
        return self.cut_short(example) if self.chance(0.1) else example

    def disturbed(self, example: Example) -> Example:
        if self.chance(0.1):
            return self.running(example)
        if self.chance(0.2):
            example = self.retimed(example)
        faults = [self.stressed, self.interrupted, self.faded, self.glitched, self.fluttering, self.roughened, None]
        fault = faults[self.random.choice(len(faults), p=[0.3, 0.08, 0.04, 0.04, 0.04, 0.38, 0.12])]
        example = fault(example) if fault else example
        return self.cut_short(example) if fault in (self.roughened, None) and self.chance(0.15) else example

    def stressed(self, example: Example) -> Example:
        """A clean start, and then noise that can be far larger than the beats."""
        onset = np.clip(example.times_s - self.random.uniform(2, 12), 0, 1)
        noise = qrs_size(example) * self.spread(0.2, 1.1) * onset * self.noise(example.times_s)
        return replace(example, samples=example.samples + noise)

    def running(self, example: Example) -> Example:
        """The beats at 120 to 200 bpm, with electrode motion and a jolt for each step."""
        beats_s, uniform = example.truth.beats_s, self.random.uniform
        if len(beats_s) < 8 or np.diff(beats_s).min() < 0.25 or example.truth.flutter_s:
            return self.roughened(example)
        rr_s = 60 / uniform(120, 200)
        new_beats_s = 0.2 + np.cumsum(self.random.normal(rr_s, 0.005, len(beats_s)))
        old, new = (np.c_[beats - 0.07, beats + 0.09].ravel() for beats in (beats_s, new_beats_s))
        times_s = np.arange(0, new[-1], 1 / example.rate_hz)
        samples = np.interp(np.interp(times_s, new, old), example.times_s, example.samples)
        example = Example(samples, example.rate_hz, Reference(new_beats_s, []))
        steps = times_s * (1 / rr_s if self.chance(0.15) else uniform(140, 200) / 60) + 0.2 * np.sin(
            uniform() * times_s
        )
        phases, decay = np.linspace(0, 4 * np.pi, 129), uniform(0.8, 2.2)
        # The left foot and the right one differ.
        stride = sum(np.sin(k * phases + uniform(0, 7)) * k**-decay for k in range(1, 6)) + uniform() * np.sin(
            phases / 2
        )
        jolts = np.interp(steps % 2 * 64, np.arange(129), stride) * (1 + 0.3 * np.sin(uniform(1, 4) * times_s))
        noise = self.spread(0.08, 0.6) * jolts / qrs_band(jolts, example.rate_hz).std()
        noise += self.spread(0.03, 0.4) * self.noise(times_s)
        return replace(example, samples=samples + qrs_size(example) * noise)

    def fluttering(self, example: Example) -> Example:
        """With the saw teeth of atrial flutter, which are as regular as a ventricular run."""
        phases = example.times_s * self.random.uniform(3.7, 6) % 1
        teeth = np.interp(phases, [0, self.random.uniform(0.2, 0.5), 1], [0, 1, 0])
        return replace(
            example, samples=example.samples + qrs_size(example) * self.spread(0.2, 1.3) * self.hearts.sign() * teeth
        )

    def hum(self, times_s: Array) -> Array:
        """Mains hum with its harmonics, and maybe clipped, as a converter with no filter before it samples it."""
        hz = self.random.choice([50, 60]) + self.random.normal(0, 0.1)
        phases = np.linspace(0, 2 * np.pi, 257)
        harmonics = [self.spread(0.002, 0.3) * np.sin(k * phases + self.random.uniform(0, 7)) for k in (2, 3, 5, 7)]
        cycle = np.sin(phases) + sum(harmonics) * self.chance(0.7)
        if self.chance(0.5):
            cycle = np.clip(self.spread(1, 10) * cycle + self.random.normal(0, 0.3), -1, 1)
        return np.asarray(np.interp((hz * times_s + self.random.random()) % 1 * 256, np.arange(257), cycle))

    def loose(self, times_s: Array) -> Array:
        """What an electrode gives that has lost the skin: hum, swings from rail to rail, or pops."""
        kind, rate_hz = self.random.integers(5), 1 / times_s[1]
        if kind < 3:
            return self.hum(times_s) + self.spread(1e-4, 0.01) * self.random.normal(size=len(times_s))
        if kind == 3:
            slow = signal.sosfilt(
                signal.butter(2, self.spread(0.5, 5), fs=rate_hz, output="sos"), self.random.normal(size=len(times_s))
            )
            return np.asarray(np.clip(self.spread(0.7, 30) * slow / slow.std(), -1, 1))
        pops = (self.random.random(len(times_s)) < self.spread(0.3, 3) / rate_hz) * self.random.normal(
            size=len(times_s)
        )
        swings = signal.lfilter([1], [1, -np.exp(-1 / (self.spread(0.08, 2) * rate_hz))], pops)
        return np.asarray(np.clip(swings, -1, 1) + self.spread(1e-4, 0.01) * self.random.normal(size=len(times_s)))

    def bare_electrode(self) -> Example:
        rate_hz = self.spread(90, 500)
        return Example(self.loose(np.arange(int(PIECE_S * rate_hz)) / rate_hz), rate_hz, Reference(np.array([]), []))

    def interrupted(self, example: Example) -> Example:
        """At a hobby board's rate, with hum on the ECG, or with a loose electrode in its place for a while."""
        rate_hz = self.spread(90, 500)
        times_s = np.arange(0, example.times_s[-1], 1 / rate_hz)
        samples = np.interp(times_s, example.times_s, example.samples - np.median(example.samples))
        size, start_s = qrs_size(example), self.random.uniform(-0.2, 0.5) * times_s[-1]
        end_s = max(start_s, 0) + self.random.uniform(0.05, 0.45) * times_s[-1]
        if self.chance(0.25):
            size *= self.spread(0.1, 3) if rate_hz < 400 else self.spread(1, 30)
            return Example(samples + size * self.hum(times_s), rate_hz, example.truth)
        samples = np.where(
            (times_s > start_s) & (times_s < end_s), size * self.spread(1.5, 40) * self.loose(times_s), samples
        )
        return Example(samples, rate_hz, without_beats(example.truth, start_s, end_s))

    def faded(self, example: Example) -> Example:
        """The ECG becomes tiny at once, as when an amplifier saturates, and comes back at once or slowly."""
        times_s, size = example.times_s, qrs_size(example)
        start_s, length_s = self.random.uniform(0.2, 0.7) * times_s[-1], self.spread(2, 20)
        depth = np.clip(
            np.minimum((times_s - start_s) / 0.1, (start_s + length_s - times_s) / self.spread(0.1, 3)), 0, 1
        )
        gain = self.spread(0.015, 0.3)
        samples = (example.samples - np.median(example.samples)) * gain**depth
        samples += size * self.random.normal(0, 3) * depth * np.exp(-np.abs(times_s - start_s) / self.spread(0.5, 10))
        return replace(
            example, samples=samples + self.random.normal(0, size * gain * self.spread(0.01, 0.25), len(samples))
        )

    def glitched(self, example: Example) -> Example:
        """A few samples here and there that are far off, first near the start."""
        samples, size = example.samples.copy(), qrs_size(example)
        early = int(self.random.uniform(0, min(2 * example.rate_hz, len(samples))))
        for at in [early, *self.random.integers(len(samples), size=self.random.integers(4))]:
            samples[at : at + self.random.integers(1, 4)] += size * self.spread(3, 500) * self.hearts.sign()
        return replace(example, samples=samples)

    def cut_short(self, example: Example) -> Example:
        """A few beats, with the first and the last close to the ends."""
        beats_s = example.truth.beats_s
        if len(beats_s) < 8:
            return example
        beats_s = beats_s[1 : self.random.integers(2, 8)]
        start = int((beats_s[0] - self.spread(0.004, 0.15)) * example.rate_hz)
        end = int((beats_s[-1] + self.spread(0.004, 0.15)) * example.rate_hz) + 2
        start_s = max(start, 0) / example.rate_hz
        unmarked = [(a - start_s, b - start_s) for a, b in example.truth.flutter_s]
        return Example(example.samples[max(start, 0) : end], example.rate_hz, Reference(beats_s - start_s, unmarked))
