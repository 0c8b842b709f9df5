"""Training examples for the beat classifier: pieces of real records, and real beats set to made-up rhythms."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import numpy as np
import wfdb
from scipy import signal
from scoring.classes import Classes, F, N, Q, S, V, read_classes

from . import signals
from .labels import read_samples
from .manifest import Data
from .movement import Movement
from .signals import Array, has_beat_labels

RATE_HZ = 360
BEFORE, AFTER = 108, 166
"""The samples of a cut beat to either side of its peak."""
RHYTHM_SHARES = {
    "sinus": 0.33,
    "exercise": 0.2,
    "breathing": 0.08,
    "bigeminy": 0.06,
    "sick sinus": 0.08,
    "block": 0.04,
    "fibrillation": 0.12,
    "paced": 0.05,
    "vt": 0.04,
}
UNLABELLED = -1


@dataclass(frozen=True)
class Example:
    leads: Array
    rate_hz: float
    beats_s: Array
    classes: Classes
    is_complete: bool = True
    """Every beat is among the labelled ones, so any other that is found is false."""


def read(path: Path) -> Example:
    leads, rate_hz = read_samples(path)
    leads = signal.resample_poly(leads, RATE_HZ, int(rate_hz), axis=1, padtype="line").astype(np.float32)
    if path.with_suffix(".atr").exists():
        beats_s, classes = read_classes(path)
        # Only records 102 and 104 are paced. In the others that class holds the beats that nobody could tell.
        is_paced = (classes == Q).mean() > 0.5
        is_complete = "[" not in wfdb.rdann(str(path), "atr").symbol
        return Example(leads, RATE_HZ, beats_s, np.where((classes == Q) & ~is_paced, UNLABELLED, classes), is_complete)
    # LUDB marks every beat as normal, but names what else a record holds.
    notes = " ".join(wfdb.rdheader(str(path)).comments).lower()
    beats_s, classes = read_classes(path, "ii")
    if "extrasystole" in notes or "biventricular" in notes:
        beats_s, classes = beats_s[:0], classes[:0]
    return Example(leads, RATE_HZ, beats_s, classes + Q * ("ventricular pacing" in notes), is_complete=False)


def cut(record: Example, kind: int) -> Array | None:
    """One patient's beats of one class, by lead, beat and sample.

    They stand clear of their neighbours, level at both ends. Normal ones come from a steady rhythm.
    """
    intervals_s = np.diff(record.beats_s)
    before_s, after_s = intervals_s[:-1], intervals_s[1:]
    fits = (record.classes[1:-1] == kind) & (after_s > 0.66)
    if kind == N:
        fits &= abs(before_s / after_s - 1) < 0.06
    peaks = (record.beats_s[1:-1][fits][:150] * RATE_HZ).astype(int)
    peaks = peaks[(peaks > BEFORE) & (peaks < record.leads.shape[1] - AFTER)]
    if len(peaks) < 4 or (kind == N and fits.mean() < 0.4):
        return None
    beats: Array = record.leads[:, peaks[:, None] + np.arange(-BEFORE, AFTER)]
    start = 0 if kind == N else BEFORE - 46
    first, last = beats[..., start : start + 8].mean(-1, keepdims=True), beats[..., -8:].mean(-1, keepdims=True)
    beats -= first + (last - first) * (np.arange(BEFORE + AFTER) - start) / (BEFORE + AFTER - start)
    beats[..., :start] = 0
    beats[..., start:] *= signal.windows.tukey(BEFORE + AFTER - start, 0.08)
    return beats


class Examples:
    def __init__(self, data: Data, seed: int) -> None:
        self.movement = Movement(signals.Examples(data, seed))
        self.random, self.chance, self.spread = self.movement.random, self.movement.chance, self.movement.spread
        self.real = {
            name: [read(path) for path in data.records(name, "fit") if has_beat_labels(path)]
            for name in ("mitdb", "svdb", "qtdb", "ludb")
        }
        records = [record for database in self.real.values() for record in database]
        self.cuts = {kind: [it for record in records if (it := cut(record, kind)) is not None] for kind in (N, V, Q)}

    def next(self) -> Example:
        kind = self.random.choice(["mitdb", "svdb", "qtdb", "ludb", "composed"], p=[0.17, 0.28, 0.07, 0.06, 0.42])
        if kind != "composed":
            return self.roughened(self.piece(self.real[kind]), moving=0.12)
        rhythm = self.random.choice(list(RHYTHM_SHARES), p=list(RHYTHM_SHARES.values()))
        return self.roughened(self.composed(rhythm), moving={"exercise": 0.85, "vt": 0.05, "paced": 0.05}.get(rhythm, 0.22))

    def one_lead(self, leads: Array) -> Array:
        first, second = self.random.permutation(len(leads))[:2]
        lead: Array = leads[0 if len(leads) == 2 and self.chance(0.4) else first]
        return lead + self.random.normal(0, 0.6) * leads[second] if self.chance(0.3) else lead.copy()

    def piece(self, records: list[Example]) -> Example:
        """Mostly around an abnormal beat, and then more often from a record that has many."""
        record = records[self.random.integers(len(records))]
        if len(record.beats_s) < 100:
            return replace(record, leads=self.one_lead(record.leads)[None])
        kind = self.random.choice([N, S, V])
        shares = np.array([(other.classes == kind).sum() ** 0.5 for other in records])
        record = records[self.random.choice(len(records), p=shares / shares.sum())]
        length_s = self.random.choice([12, 40, 100, 100])
        start = int(max(self.random.choice(record.beats_s[record.classes == kind]) - 0.7 * length_s, 0) * RATE_HZ)
        beats_s = record.beats_s - start / RATE_HZ
        inside = (beats_s > -0.1) & (beats_s < length_s + 0.1)
        lead = self.one_lead(record.leads[:, start : start + length_s * RATE_HZ])
        return Example(lead[None], RATE_HZ, beats_s[inside], record.classes[inside], record.is_complete)

    def rhythm(self, kind: str) -> Iterator[tuple[int, float]]:
        """Each beat's class, and the interval before it."""
        normal = self.random.normal
        base_s = self.spread(1.1, 2.5) if kind == "sick sinus" else self.spread(0.42, 1.3)
        base_s = {"exercise": self.spread(0.3, 0.6), "paced": self.spread(0.6, 1.2), "vt": self.spread(0.26, 0.5)}.get(kind, base_s)
        sway, breath = self.spread(0.005, 0.1) * min(base_s, 1), self.random.uniform(0.5, 1.8)
        early = {S: self.random.uniform(0.55, 0.87), V: self.random.uniform(0.5, 0.95)}
        often = {S: self.spread(0.01, 0.4) * self.chance(0.6), V: self.spread(0.01, 0.5) * self.chance(0.6)}
        run, pauses = self.random.choice([1, 1, 1, 1.2, 2, 8, 25]), 0.05 * self.chance(0.15)
        if kind == "sick sinus":
            early[S], often[S], run = self.spread(0.55, 0.85) / base_s, self.spread(0.4, 1), self.spread(1.5, 8)
        elif kind == "bigeminy":
            often[S if self.chance(0.5) else V], run = 0.9, 1
        elif kind == "exercise":
            sway, often, run = sway / 3, {ectopic: share * self.chance(0.25) / 3 for ectopic, share in often.items()}, 1
        elif kind == "breathing":
            base_s, sway, often = self.spread(0.65, 1.3), self.spread(0.05, 0.2), {S: 0, V: 0}
        elif kind == "vt":
            sway, often, pauses = 0, {S: 0, V: 0}, 0
        elif kind in ("fibrillation", "paced"):
            often[S] = 0
        elif kind == "block":
            base_s, often[S], pauses = self.spread(0.65, 1.0), 0, self.spread(0.1, 0.9)
        scatter = {"fibrillation": self.spread(0.1, 0.3), "paced": 0.004, "sick sinus": 0.12}.get(kind, 0.012)
        drift, phase, pause = 0.0, 0.0, 1.0
        while True:
            drift, phase = 0.98 * drift + normal(0, 0.015 * min(base_s, 1)), phase + breath * normal(1, 0.2)
            sinus_s = base_s * np.exp(0 if kind == "paced" else drift + sway * np.sin(phase))
            if self.chance(pauses):
                pause = 2 if kind == "block" else self.spread(1.4, 2.2)
            yield {"paced": Q, "vt": V}.get(kind, N), max(sinus_s * np.exp(normal(0, scatter)) * pause, 0.25)
            pause = 1.0
            if kind == "sinus" and early[V] > 0.75 and self.chance(often[V] / 2):
                yield F, sinus_s * normal(0.96, 0.02)
                continue
            for ectopic in (S, V):
                if self.chance(often[ectopic]):
                    count = self.random.geometric(1 / (run if ectopic == S else run**0.5))
                    share = early[ectopic] * (0.8 if count > 4 and kind != "sick sinus" else 1)
                    for _ in range(count):
                        yield ectopic, max(sinus_s * share * normal(1, 0.04), 0.3)
                    pause = self.random.uniform(1, 1.25) if ectopic == S else max(2 - share, 1)
                    pause = 1.0 if kind in ("paced", "sick sinus") else pause
                    break

    def donor(self, kind: int) -> Array:
        """Beats from one lead, about 1 high."""
        beats = self.one_lead(self.cuts[kind][self.random.integers(len(self.cuts[kind]))])
        return np.asarray(beats / np.ptp(beats, axis=1).mean())

    def composed(self, rhythm: str) -> Example:
        normal, wide = self.donor(Q if rhythm == "paced" else N), self.donor(V)
        mean, index = normal.mean(axis=0), np.arange(BEFORE + AFTER)
        slopes = abs(mean[4:] - mean[:-4])[BEFORE - 36 : BEFORE + 20]
        onset = BEFORE - 38 + int(np.argmax(slopes > 0.2 * slopes.max()))
        p_wave = mean * np.clip((onset - index) / 6, 0, 1)
        bump = np.exp(-(((index - onset + self.random.uniform(22, 55)) / self.spread(6, 12)) ** 2))
        ectopic_p = self.random.uniform(-0.6, 1) * np.roll(p_wave, self.random.integers(-8, 14))
        ectopic_p += self.random.normal(0, 0.6) * np.ptp(p_wave) * bump
        # Stretching the QRS alone imitates a bundle branch block.
        widening = self.spread(1.2, 1.8) if rhythm not in ("paced", "exercise") and self.chance(0.2) else 1.0
        warp = index - np.clip(index - BEFORE, -16 * widening, 22 * widening) * (1 - 1 / widening)
        wide *= self.spread(0.6, 2.2) * self.random.choice([-1, 1])
        count = self.random.choice([14, 60, 140])
        # Fibrillation and VT may start from sinus rhythm.
        lead_in = count // 3 if rhythm in ("fibrillation", "vt") and self.chance(0.4) else 0
        events = [*islice(self.rhythm("sinus"), lead_in), *islice(self.rhythm(rhythm), count - lead_in)]
        classes, intervals_s = np.array(events).T
        classes, peaks = classes.astype(np.int64), (np.cumsum(intervals_s) * RATE_HZ).astype(int) + BEFORE
        samples = np.zeros(peaks[-1] + 2 * AFTER)
        for i, peak in enumerate(peaks):
            beat = normal[i % len(normal)]
            if classes[i] == V:
                beat = wide[i % len(wide)]
            elif classes[i] == F:
                share = self.random.uniform(0.25, 0.6)
                beat = p_wave + (1 - share) * (beat - p_wave) + share * wide[i % len(wide)]
            elif rhythm == "fibrillation" and i >= lead_in:
                beat = beat - p_wave
            elif classes[i] == S:
                beat = (beat - p_wave + ectopic_p) * self.random.normal(1, 0.08)
            # The T wave comes sooner at a high rate.
            hurry = (
                np.maximum(index - BEFORE - 25, 0) * max(0.75 / intervals_s[max(i - 3, 0) : i + 1].mean() - 1, 0) / 2
            )
            samples[peak - BEFORE : peak + AFTER] += np.interp(
                (index if classes[i] == V else warp) + hurry, index, beat
            )
        if rhythm == "fibrillation":
            turns = np.cumsum(self.spread(4.5, 8) + self.random.normal(0, 12, len(samples))) / RATE_HZ
            samples += self.spread(0.004, 0.05) * np.sin(2 * np.pi * turns) * (np.arange(len(turns)) > peaks[lead_in])
        noise = self.movement.examples.noise(np.arange(len(samples), dtype=np.float64) / RATE_HZ)
        samples += noise / noise.std() * self.spread(0.003, 0.03)
        return Example(samples[None], RATE_HZ, peaks / RATE_HZ, classes)

    def roughened(self, example: Example, moving: float) -> Example:
        """Gives two leads: the one that the beats are found in, and the one that they are classed in."""
        speed = self.spread(0.87, 1.15)
        clean, rate_hz = example.leads[0].astype(np.float64), example.rate_hz * speed
        is_moving = self.chance(moving)
        if is_moving or self.chance(0.15):
            clean, rate_hz = self.movement.worn(clean, rate_hz)
        samples, piece = clean, int(1.4 * rate_hz)
        if is_moving or self.chance(0.25):
            times_s = np.arange(len(clean), dtype=np.float64) / rate_hz
            noise = self.movement.artefact(times_s) if is_moving else self.movement.examples.noise(times_s)
            height = np.ptp(clean[: len(clean) // piece * piece].reshape(-1, piece), axis=1).mean()
            if self.chance(0.35):
                noise = noise * np.clip(self.movement.drift(times_s, self.spread(0.2, 1.5)), 0, 1)
            samples = clean + noise / (noise.std() + 1e-9) * height * self.spread(0.02, 0.35)
        leads = np.array([clean if self.chance(0.3) else samples, samples])
        return replace(example, leads=leads, rate_hz=rate_hz, beats_s=example.beats_s / speed)
