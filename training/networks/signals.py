"""Training signals: real and made-up ECGs, roughened in the ways that real ones are."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import wfdb
from numpy.typing import NDArray
from scipy import signal
from scoring.beats import Reference, read_reference

from .manifest import Data

Array = NDArray[np.float64]

NOISE_HZ = 360.0
PIECE_S = 40.0


@dataclass(frozen=True)
class Example:
    samples: Array
    rate_hz: float
    truth: Reference
    """Its flutter spans are all that has no labels."""

    @cached_property
    def times_s(self) -> Array:
        return np.arange(len(self.samples), dtype=np.float64) / self.rate_hz


def has_beat_labels(path: Path) -> bool:
    return path.with_suffix(".atr").exists() or path.with_suffix(".ii").exists()


def read_leads(path: Path) -> list[Example]:
    record = wfdb.rdrecord(str(path))
    if path.with_suffix(".atr").exists():
        truth = read_reference(path)
    else:
        # LUDB leaves the first and last beats unmarked.
        beats_s = read_reference(path, "ii").beats_s
        truth = Reference(beats_s, [(-np.inf, beats_s[0] - 0.2), (beats_s[-1] + 0.2, np.inf)])
    return [Example(np.nan_to_num(lead), record.fs, truth) for lead in record.p_signal.T]


def sum_of_bumps(bumps: Array, rate_hz: float) -> Array:
    """A piece with a Gaussian for each row of time, width and height."""
    times_s, widths_s, heights = bumps.T
    counts, length = (9 * widths_s * rate_hz).astype(int) + 2, int(PIECE_S * rate_hz)
    own = np.repeat(np.arange(len(bumps)), counts)
    at = np.arange(len(own)) + ((times_s * rate_hz).astype(int) + counts // 2 + 1 - np.cumsum(counts))[own]
    values = heights[own] * np.exp(-0.5 * ((at / rate_hz - times_s[own]) / widths_s[own]) ** 2)
    return np.asarray(np.bincount(np.clip(at + 1, 0, length + 1), values, length + 2)[1:-1], np.float64)


class Examples:
    def __init__(self, data: Data, seed: int) -> None:
        self.random = np.random.default_rng(seed)
        self.real = {
            name: [read_leads(path) for path in data.records(name, "fit") if has_beat_labels(path)]
            for name in ("mitdb", "svdb", "qtdb", "ludb")
        }
        noises = [wfdb.rdrecord(str(data.record("nstdb", name))).p_signal for name in ("em", "em", "ma", "bw")]
        # The second half of each noise is held out.
        self.noises = [lead[: len(lead) // 2] for noise in noises for lead in noise.T]

    def chance(self, probability: float) -> bool:
        return self.random.random() < probability

    def spread(self, low: float, high: float) -> float:
        """Uniform on a logarithmic scale."""
        return float(np.exp(self.random.uniform(np.log(low), np.log(high))))

    def piece(self, database: str) -> Example:
        """Part of a record, from one lead or a mix of two, played a little slower or faster."""
        leads = self.real[database][self.random.integers(len(self.real[database]))]
        lead = leads[0 if database == "mitdb" and self.chance(0.7) else self.random.integers(len(leads))]
        length = min(int(PIECE_S * lead.rate_hz), len(lead.samples))
        start = int(self.random.integers(len(lead.samples) - length + 1))
        samples = lead.samples[start : start + length]
        if self.chance(0.25):
            other = leads[self.random.integers(len(leads))]
            if other is not lead:
                samples = samples + self.random.normal(0, 0.6) * other.samples[start : start + length]
        start_s, speed = start / lead.rate_hz, self.spread(0.78, 1.3)
        unmarked = [((a - start_s) / speed, (b - start_s) / speed) for a, b in lead.truth.flutter_s]
        beats_s = lead.truth.beats_s - start_s
        beats_s = beats_s[(beats_s >= 0) & (beats_s < length / lead.rate_hz)] / speed
        return Example(samples, lead.rate_hz * speed, Reference(beats_s, unmarked))

    def retimed(self, example: Example) -> Example:
        """The same QRS complexes at an exercising or a fibrillating rate, or with pauses."""
        beats_s, times_s = example.truth.beats_s, example.times_s
        if len(beats_s) < 4 or np.diff(beats_s).min() < 0.25:
            return example
        rests_s = np.diff(beats_s) - 0.2
        scatter = self.random.choice([0.01, 0.03, 0.3])
        new_rests_s = rests_s * self.spread(0.22, 1.0) * np.exp(self.random.normal(0, scatter, len(rests_s)))
        new_beats_s = beats_s[0] + np.r_[0, np.cumsum(np.maximum(new_rests_s, 0.09) + 0.2)]
        old, new = (np.r_[b[0] - 100, np.c_[b - 0.1, b + 0.1].ravel(), b[-1] + 100] for b in (beats_s, new_beats_s))
        new_times_s = np.arange(0, np.interp(times_s[-1], old, new), 1 / example.rate_hz)
        samples = np.interp(np.interp(new_times_s, new, old), times_s, example.samples)
        unmarked = [(float(np.interp(a, old, new)), float(np.interp(b, old, new))) for a, b in example.truth.flutter_s]
        return Example(samples, example.rate_hz, Reference(new_beats_s, unmarked))

    def drawn(self) -> Example:
        """Beats made of bumps: the rates, tall T waves, blocks and pacing that the recordings lack."""
        uniform, rate_hz = self.random.uniform, 250.0
        bumps: list[tuple[float, float, float]] = []
        rr_s, scatter = self.spread(0.19, 1.5 if self.chance(0.8) else 4.3), self.spread(0.003, 0.2)
        hurry = min(1.0, np.sqrt(rr_s / 0.7))

        def bump(at_s: float, width_s: float, height: float) -> None:
            bumps.append((at_s, width_s, height))

        def shape(width_s: float, size: float) -> list[tuple[float, float, float]]:
            t_height = uniform(-0.7, 1.4 if width_s < 0.02 else 0.5)
            t_wave = (uniform(0.2, 0.34) * min(1.2, np.sqrt(rr_s)), uniform(0.033, 0.07) * hurry, t_height)
            q, s = (-2 * width_s, width_s, -(uniform() ** 3) / 2), (2.3 * width_s, width_s, -(uniform() ** 2))
            spike = (-uniform(0.03, 0.06), 0.003, uniform(-2, 2) * self.chance(0.08))
            return [(at, width, size * height) for at, width, height in (q, (0, width_s, 1.0), s, t_wave, spike)]

        usual = shape(self.spread(0.007, 0.026 * hurry), 1.0)
        ectopic = shape(self.spread(0.014, 0.036) * hurry, self.spread(0.35, 3.5) * self.random.choice([-1, 1]))
        p_wave = (uniform(0.016, 0.028) * hurry, uniform(0, 0.25))
        pr_s, ectopy = uniform(0.12, 0.26) * hurry, self.random.choice([0, 0, 0.1, 0.5]) * (rr_s > 0.4)
        blocked, dissociated = self.random.choice([0, 0, 0, 0.25]) * (rr_s > 0.5), rr_s > 1 and self.chance(0.3)
        if dissociated:
            for at_s in np.arange(uniform(), PIECE_S, uniform(0.55, 1.0)):
                bump(float(at_s), *p_wave)
        beats_s, at_s = [], uniform(-rr_s, 0)
        standstill_s = uniform(5, PIECE_S) if self.chance(0.1) else np.inf
        while at_s < PIECE_S + rr_s:
            early = self.chance(ectopy)
            beat_s = at_s - early * uniform(0.1, 0.4) * rr_s
            if not early and not dissociated:
                bump(beat_s - pr_s, *p_wave)
            if not self.chance(blocked) and beat_s < standstill_s:
                beats_s.append(beat_s)
                for offset_s, width_s, height in ectopic if early else usual:
                    bump(beat_s + offset_s, width_s, height)
            at_s += max(0.19, rr_s * np.exp(self.random.normal(0, scatter)))
        samples = sum_of_bumps(np.array(bumps), rate_hz)
        inside = np.array([beat_s for beat_s in beats_s if 0 <= beat_s < PIECE_S])
        return Example(
            samples + self.random.normal(0, self.spread(1e-4, 0.02), len(samples)), rate_hz, Reference(inside, [])
        )

    def noise(self, times_s: Array) -> Array:
        """Recorded or coloured noise, of unit size in the band of the QRS."""
        if self.chance(0.8):
            source = self.noises[self.random.integers(len(self.noises))]
            at = times_s * NOISE_HZ * self.spread(0.75, 1.4)
            source = source[self.random.integers(len(source) - int(at[-1]) - 1) :][: int(at[-1]) + 2]
            noise = np.interp(at, np.arange(len(source)), source[:: self.random.choice([-1, 1])])
        else:
            noise = signal.lfilter([1], [1, -self.random.choice([0, 0.8, 0.98])], self.random.normal(size=len(times_s)))
        return np.asarray((noise - noise[0]) / qrs_band(noise, 1 / times_s[1]).std() * self.random.choice([-1, 1]))

    def no_heart(self) -> Example:
        """Noise, hum, a converter's last bit, breathing, a marker channel, or the pulse in an artery."""
        rate_hz = self.spread(125, 500)
        times_s = np.arange(int(PIECE_S * rate_hz), dtype=np.float64) / rate_hz
        samples = self.noise(times_s)
        kind = self.random.integers(10)
        if kind == 0:
            samples = np.round(self.random.normal(0, self.spread(0.2, 2), len(times_s)))
        elif kind < 4:
            hz = self.random.choice([50, 60]) + self.random.normal(0, 0.2) if kind < 3 else self.spread(0.1, 3)
            phase = 2 * np.pi * (hz * times_s + self.random.random())
            samples = self.spread(1e-7, 0.03) * samples + np.sin(phase) + self.spread(1e-4, 0.3) * np.sin(3 * phase)
        elif kind == 4:
            square = (times_s * self.spread(0.1, 1.5) + self.random.random()) % 1 < self.random.uniform(0.3, 0.7)
            samples = self.spread(1e-7, 0.01) * samples + square
        elif kind > 7:
            samples = self.random.normal(size=len(times_s))
        elif kind == 5:
            cycles = np.floor(times_s * self.spread(0.7, 2.2) + self.random.random())
            upstroke = signal.windows.hann(int(self.random.uniform(0.12, 0.25) * rate_hz))
            pulse = signal.lfilter(upstroke / upstroke.sum(), [1, -np.exp(-3 / rate_hz)], np.diff(cycles, prepend=0))
            samples = self.spread(1e-5, 0.005) * samples + pulse
        return Example(samples, rate_hz, Reference(np.array([]), []))

    def roughened(self, example: Example) -> Example:
        uniform, times_s, truth = self.random.uniform, example.times_s, example.truth
        samples = example.samples - np.median(example.samples[::8])
        size = qrs_size(example)

        def stretch(shortest_s: float, longest_s: float) -> Array:
            start_s = uniform(-2, times_s[-1])
            end_s = start_s + self.spread(shortest_s, longest_s)
            return np.asarray(np.clip(np.minimum(times_s - start_s, end_s - times_s) / 0.3, 0, 1))

        if self.chance(0.2):
            samples = samples * self.spread(0.008, 8) ** stretch(2, 40)
        if self.chance(0.15):
            samples = samples * (1 + uniform(0, 0.5) * np.sin(times_s * uniform(1, 5)))
        if self.chance(0.06):
            # The heart stops, or the lead comes off.
            stopped = stretch(2, 25)
            samples = samples * (1 - stopped) + size * self.spread(1e-3, 0.04) * self.noise(times_s)
            fading = [(t - 0.1, t + 0.1) for t in truth.beats_s if 0.3 < np.interp(t, times_s, stopped) < 1]
            truth = Reference(truth.beats_s[np.interp(truth.beats_s, times_s, stopped) < 1], truth.flutter_s + fading)
        if self.chance(0.4):
            burst = 1.0 if self.chance(0.5) else stretch(1, 30)
            samples = samples + size * self.spread(0.07, 0.75) * burst * self.noise(times_s)
        if self.chance(0.08):
            # Electrode pops and spikes.
            pops = (self.random.random(len(samples)) < 0.2 / example.rate_hz) * self.random.normal(
                0, 3 * size, len(samples)
            )
            samples = samples + signal.lfilter([1], [1, -np.exp(-1 / (self.spread(0.002, 2) * example.rate_hz))], pops)
        if self.chance(0.08):
            hum = np.sin(2 * np.pi * (self.random.choice([50, 60]) * times_s + uniform()))
            samples = samples + size * self.spread(0.1, 5) * hum
        if self.chance(0.05):
            samples = np.clip(samples, *np.percentile(samples, [uniform(0, 2), uniform(97, 100)]))
        return replace(example, samples=samples, truth=truth)


def qrs_size(example: Example) -> float:
    """The 99th percentile of the signal's size in the band of the QRS."""
    sizes = np.abs(qrs_band(example.samples, example.rate_hz))
    rank = len(sizes) * 99 // 100
    return float(np.partition(sizes, rank)[rank])


def qrs_band(samples: Array, rate_hz: float) -> Array:
    """A first-order Butterworth band-pass from 7 to 25 Hz, written out because its design takes longer than its run."""
    low, high = np.tan(np.pi * np.array([7, 25]) / rate_hz)
    width, square = high - low, low * high
    poles = [1 + width + square, 2 * (square - 1), 1 - width + square]
    return np.asarray(signal.lfilter([width, 0, -width], poles, samples - samples[0]))
