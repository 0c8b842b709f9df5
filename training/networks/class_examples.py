"""Training examples for the beat classifier: pieces of real records, and real beats set to made-up rhythms."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import numpy as np
import wfdb
from numpy.typing import NDArray
from scipy import signal
from scoring.classes import Classes, F, N, Q, S, V, read_classes

Array = NDArray[np.float64]

RATE_HZ = 360
BEFORE, AFTER = 108, 166
"""The samples of a cut beat to either side of its peak."""
FOLDS = 4
RHYTHM_SHARES = {
    "sinus": 0.47,
    "bigeminy": 0.09,
    "sick sinus": 0.15,
    "block": 0.04,
    "fibrillation": 0.19,
    "paced": 0.06,
}


@dataclass(frozen=True)
class Example:
    leads: Array
    rate_hz: float
    beats_s: Array
    classes: Classes
    folds: int
    """A bit for each fold of the cross-validation that has a patient in it."""


@dataclass(frozen=True)
class Cuts:
    """One patient's beats of one class, by lead, beat and sample."""

    beats: Array
    folds: int


def read(path: Path, fold: int) -> Example:
    record = wfdb.rdrecord(str(path))
    leads = signal.resample_poly(np.nan_to_num(record.p_signal.T), RATE_HZ, int(record.fs), axis=1, padtype="line")
    if path.with_suffix(".atr").exists():
        return Example(leads, RATE_HZ, *read_classes(path), 1 << fold)
    # LUDB marks every beat as normal, but names what else a record holds.
    notes = " ".join(record.comments).lower()
    beats_s, classes = read_classes(path, "ii")
    if "extrasystole" in notes or "biventricular" in notes:
        beats_s, classes = beats_s[:0], classes[:0]
    return Example(leads, RATE_HZ, beats_s, classes + Q * ("ventricular pacing" in notes), 1 << fold)


def read_all(data: Path, database: str) -> dict[str, Example]:
    """The QT database's excerpts of MIT-BIH records are left out."""
    paths = sorted(path.with_suffix("") for path in (data / database).glob("*.ii" if database == "ludb" else "*.atr"))
    paths = [path for path in paths if not (len(path.name) == 6 and path.name[:4] in ("sel1", "sel2"))]
    return {path.name: read(path, i % FOLDS) for i, path in enumerate(paths)}


def cut(record: Example, kind: int) -> Cuts | None:
    """Beats that stand clear of their neighbours, level at both ends. Normal ones come from a steady rhythm."""
    intervals_s = np.diff(record.beats_s)
    before_s, after_s = intervals_s[:-1], intervals_s[1:]
    fits = (record.classes[1:-1] == kind) & (after_s > 0.66)
    if kind == N:
        fits &= abs(before_s / after_s - 1) < 0.06
    peaks = (record.beats_s[1:-1][fits][:150] * RATE_HZ).astype(int)
    peaks = peaks[(peaks > BEFORE) & (peaks < record.leads.shape[1] - AFTER)]
    if len(peaks) < 4 or (kind == N and fits.mean() < 0.4):
        return None
    beats = record.leads[:, peaks[:, None] + np.arange(-BEFORE, AFTER)]
    start = 0 if kind == N else BEFORE - 46
    first, last = beats[..., start : start + 8].mean(-1, keepdims=True), beats[..., -8:].mean(-1, keepdims=True)
    beats -= first + (last - first) * (np.arange(BEFORE + AFTER) - start) / (BEFORE + AFTER - start)
    beats[..., :start] = 0
    beats[..., start:] *= signal.windows.tukey(BEFORE + AFTER - start, 0.08)
    return Cuts(beats, record.folds)


class Examples:
    def __init__(self, data: Path, seed: int) -> None:
        self.random = np.random.default_rng(seed)
        self.real = {name: read_all(data, name) for name in ("mitdb", "qtdb", "ludb")}
        records = [record for database in self.real.values() for record in database.values()]
        self.cuts = {kind: [cuts for record in records if (cuts := cut(record, kind))] for kind in (N, V, Q)}
        noises = [wfdb.rdrecord(str(data / "nstdb" / name)).p_signal for name in ("em", "ma", "bw")]
        # The second half of each noise is held out.
        self.noises = [lead[: len(lead) // 2] / lead.std() for noise in noises for lead in noise.T]

    def chance(self, probability: float) -> bool:
        return self.random.random() < probability

    def spread(self, low: float, high: float) -> float:
        """Uniform on a logarithmic scale."""
        return float(np.exp(self.random.uniform(np.log(low), np.log(high))))

    def next(self) -> Example:
        kind = self.random.choice(["mitdb", "qtdb", "ludb", "composed"], p=[0.3, 0.12, 0.13, 0.45])
        example = self.composed() if kind == "composed" else self.piece(list(self.real[kind].values()))
        return self.roughened(example)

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
        shares = np.array([(other.classes == kind).sum() ** 0.4 for other in records])
        record = records[self.random.choice(len(records), p=shares / shares.sum())]
        length_s = self.random.choice([12, 60, 200])
        start = int(max(self.random.choice(record.beats_s[record.classes == kind]) - 0.7 * length_s, 0) * RATE_HZ)
        beats_s = record.beats_s - start / RATE_HZ
        inside = (beats_s > 0.1) & (beats_s < length_s - 0.1)
        lead = self.one_lead(record.leads[:, start : start + length_s * RATE_HZ])
        return Example(lead[None], RATE_HZ, beats_s[inside], record.classes[inside], record.folds)

    def rhythm(self, kind: str) -> Iterator[tuple[int, float]]:
        """Each beat's class, and the interval before it."""
        normal = self.random.normal
        base_s = self.spread(1.1, 2.5) if kind == "sick sinus" else self.spread(0.42, 1.3)
        swing, breath = self.spread(0.005, 0.13) * min(base_s, 1), self.random.uniform(0.5, 1.8)
        early = {S: self.random.uniform(0.55, 0.87), V: self.random.uniform(0.5, 0.95)}
        often = {S: self.spread(0.01, 0.4) * self.chance(0.6), V: self.spread(0.01, 0.5) * self.chance(0.6)}
        run, pauses = self.random.choice([1, 1, 1, 1.2, 2, 8, 25]), 0.05 * self.chance(0.15)
        if kind == "sick sinus":
            early[S], often[S], run = self.spread(0.55, 0.85) / base_s, self.spread(0.4, 1), self.spread(1.5, 8)
        elif kind == "bigeminy":
            often[S if self.chance(0.5) else V], run = 0.9, 1
        elif kind in ("fibrillation", "paced"):
            often[S] = 0
        elif kind == "block":
            base_s, often[S], pauses = self.spread(0.65, 1.0), 0, self.spread(0.1, 0.9)
        scatter = {"fibrillation": self.spread(0.1, 0.3), "paced": 0.004, "sick sinus": 0.12}.get(kind, 0.012)
        drift, phase, pause = 0.0, 0.0, 1.0
        while True:
            drift, phase = 0.98 * drift + normal(0, 0.015), phase + breath * normal(1, 0.2)
            sinus_s = base_s * np.exp(0 if kind == "paced" else drift + swing * np.sin(phase))
            if self.chance(pauses):
                pause = 2 if kind == "block" else self.spread(1.4, 2.2)
            yield (Q if kind == "paced" else N), max(sinus_s * np.exp(normal(0, scatter)) * pause, 0.3)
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

    def donor(self, kind: int) -> tuple[Array, int]:
        """Beats from one lead, about 1 high."""
        cuts = self.cuts[kind][self.random.integers(len(self.cuts[kind]))]
        beats = self.one_lead(cuts.beats)
        return beats / np.ptp(beats, axis=1).mean(), cuts.folds

    def composed(self) -> Example:
        rhythm = self.random.choice(list(RHYTHM_SHARES), p=list(RHYTHM_SHARES.values()))
        (normal, folds), (wide, wide_folds) = self.donor(Q if rhythm == "paced" else N), self.donor(V)
        mean, index = normal.mean(axis=0), np.arange(BEFORE + AFTER)
        slopes = abs(mean[4:] - mean[:-4])[BEFORE - 36 : BEFORE + 20]
        onset = BEFORE - 38 + int(np.argmax(slopes > 0.2 * slopes.max()))
        p_wave = mean * np.clip((onset - index) / 6, 0, 1)
        bump = np.exp(-(((index - onset + self.random.uniform(22, 55)) / self.spread(6, 12)) ** 2))
        ectopic_p = self.random.uniform(-0.6, 1) * np.roll(p_wave, self.random.integers(-8, 14))
        ectopic_p += self.random.normal(0, 0.6) * np.ptp(p_wave) * bump
        # Stretching the QRS alone imitates a bundle branch block.
        widening = self.spread(1.2, 1.8) if rhythm != "paced" and self.chance(0.2) else 1.0
        warp = index - np.clip(index - BEFORE, -16 * widening, 22 * widening) * (1 - 1 / widening)
        wide *= self.spread(0.6, 2.2) * self.random.choice([-1, 1])
        count = self.random.choice([14, 60, 140])
        # Fibrillation may start from sinus rhythm.
        lead_in = count // 3 if rhythm == "fibrillation" and self.chance(0.4) else 0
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
        samples += self.noise(len(samples)) * self.spread(0.003, 0.03)
        return Example(samples[None], RATE_HZ, peaks / RATE_HZ, classes, folds | wide_folds * bool(V in classes))

    def noise(self, length: int) -> Array:
        noise = self.noises[self.random.integers(len(self.noises))]
        part: Array = noise[self.random.integers(len(noise) - length) :][:length]
        return part

    def roughened(self, example: Example) -> Example:
        samples, speed = example.leads[0], self.spread(0.85, 1.18)
        if self.chance(0.35):
            height = np.ptp(samples[: len(samples) // 500 * 500].reshape(-1, 500), axis=1).mean()
            samples = samples + self.noise(len(samples)) * height * self.spread(0.02, 0.25)
        if self.chance(0.2):
            band_hz = [self.spread(0.1, 1), self.spread(25, 70)]
            samples = signal.lfilter(*signal.butter(1, band_hz, "bandpass", fs=RATE_HZ), samples - samples[0])
        # The detector marks a beat's largest deflection, which is not always where the reference does.
        offsets_s = self.random.normal(0, 0.008, Q + 1)[np.where(example.classes == S, N, example.classes)]
        beats_s = (example.beats_s + offsets_s) / speed
        return replace(example, leads=samples[None], rate_hz=RATE_HZ * speed, beats_s=beats_s)
