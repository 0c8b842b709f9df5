"""Generated rhythms for the network of AF: series of intervals, and real beats that are set to them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import signal

Array = NDArray[np.float64]
Random = np.random.Generator

RATE_HZ = 250
BEFORE_S, AFTER_S = 0.36, 0.6
"""How far a beat reaches from its peak."""


def spread(random: Random, low: float, high: float) -> float:
    """Uniform on a logarithmic scale."""
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def with_ectopy(random: Random, rr_s: Array) -> tuple[Array, NDArray[np.bool_]]:
    """Early beats, single or in runs, with or without a compensating pause, and which intervals end at one."""
    rr_s, is_early = rr_s.copy(), np.full(len(rr_s), False)
    share, coupling, scatter = random.uniform(0.05, 0.5), random.uniform(0.5, 0.8), random.uniform(0.01, 0.08)
    repaid, again = random.choice([1, random.uniform(0, 1)]), random.choice([0, 0.3])
    index = 0
    while index < len(rr_s) - 5:
        if random.random() < share:
            run = min(random.geometric(1 - again), 4)
            early_s = rr_s[index] * np.clip(random.normal(coupling, scatter, run), 0.35, 0.95)
            rr_s[index + run] += repaid * (rr_s[index] - early_s[0])
            rr_s[index : index + run], is_early[index : index + run] = early_s, True
            index += run
        index += 1
    return rr_s, is_early


def with_breathing(random: Random, rr_s: Array, deepest: float = 0.2) -> Array:
    phase = np.cumsum(2 * np.pi / random.uniform(3.5, 12) * random.normal(1, random.uniform(0, 0.25), len(rr_s)))
    return np.asarray(rr_s * np.exp(random.uniform(0.1, 1) * deepest * np.sin(phase + random.uniform(0, 7))))


def steady(random: Random, rr_s: float, count: int) -> Array:
    drift = np.linspace(0, random.normal(0, 0.03), count)
    return np.asarray(rr_s * (drift + random.normal(1, spread(random, 0.001, 0.015), count)))


@dataclass(frozen=True)
class Heart:
    """The median beat of a person in sinus rhythm, parted into its atrial and its ventricular waves."""

    atria: Array
    ventricles: Array
    rr_s: float

    @staticmethod
    def of(leads: Array, beats_s: Array, onset_s: float) -> "Heart":
        """`onset_s` is how long before a beat's time its QRS begins."""
        offsets = np.arange(-int(BEFORE_S * RATE_HZ), int(AFTER_S * RATE_HZ))
        peaks = np.round(beats_s * RATE_HZ).astype(int)
        peaks = peaks[(peaks + offsets[0] >= 0) & (peaks + offsets[-1] < leads.shape[1])]
        beat, times_s = np.median(leads[:, peaks[:, None] + offsets], axis=1), offsets / RATE_HZ
        rr_s = float(np.median(np.diff(beats_s)))

        def part(start_s: float, end_s: float) -> Array:
            inside = (times_s >= start_s) & (times_s <= end_s)
            wave, levelled = beat[:, inside], np.zeros_like(beat)
            levelled[:, inside] = (
                wave - np.linspace(wave[:, :3].mean(axis=1), wave[:, -3:].mean(axis=1), inside.sum()).T
            )
            return levelled

        return Heart(part(-onset_s - 0.24, -onset_s), part(-onset_s, min(AFTER_S, rr_s - 0.28)), rr_s)

    def play(self, part: Array, beats_s: Array, rr_s: float, seconds: float) -> Array:
        """One of the parts at each time. All but the QRS shrinks as the heart speeds up to `rr_s`."""
        times_s = np.arange(-int(BEFORE_S * RATE_HZ), int(AFTER_S * RATE_HZ)) / RATE_HZ
        speed = max(self.rr_s / rr_s, 1.0)
        source_s = times_s + np.maximum(times_s - 0.06, 0) * (speed**0.6 - 1)
        source_s += np.minimum(times_s + 0.05, 0) * (speed**0.3 - 1)
        played = np.zeros((len(part), int((seconds + 3) * RATE_HZ)))
        for beat_s in beats_s[(beats_s > -0.5) & (beats_s < seconds)]:
            start, late = divmod((beat_s + 1 - BEFORE_S) * RATE_HZ, 1)
            for lead, wave in zip(played, part, strict=True):
                lead[int(start) :][: len(times_s)] += np.interp(source_s - late / RATE_HZ, times_s, wave, 0, 0)
        return played[:, RATE_HZ : RATE_HZ + int(seconds * RATE_HZ)]


def in_sinus_rhythm(random: Random, heart: Heart, seconds: float) -> Array:
    """Under load, with deep breaths, or with early beats whose P waves are unlike the others."""
    kind = random.choice(["load", "breathing", "ectopy"], p=[0.4, 0.25, 0.35])
    usual_s = random.uniform(0.31, 0.62) if kind == "load" else random.uniform(0.6, 1.3)
    rr_s = steady(random, usual_s, int(2 * seconds / usual_s) + 8)
    rr_s = with_breathing(random, rr_s, {"load": 0.02, "breathing": 0.25, "ectopy": 0.05}[kind])
    rr_s, is_early = with_ectopy(random, rr_s) if kind == "ectopy" else (rr_s, rr_s < 0)
    beats_s = np.cumsum(rr_s) - random.uniform(0, usual_s)
    leads = heart.play(heart.ventricles, beats_s, usual_s, seconds)
    leads += heart.play(heart.atria, beats_s[~is_early], usual_s, seconds) * random.uniform(0.7, 1.4)
    ectopic = heart.play(heart.atria, beats_s[is_early] + random.uniform(-0.03, 0.03), usual_s, seconds)
    return np.asarray(leads + ectopic * random.uniform(-1, 1, (len(leads), 1)))


def in_block(random: Random, heart: Heart, seconds: float) -> Array:
    """Wenckebach cycles, or beats that drop without warning."""
    pp_s = random.uniform(0.6, 1.0)
    atria_s = np.cumsum(with_breathing(random, steady(random, pp_s, int(2 * seconds) + 8), 0.03)) - 1
    place = np.concatenate([np.arange(length) for length in random.integers(1, random.integers(2, 7), 200) + 1])
    place = place[: len(atria_s)]
    delays_s = random.choice([0, random.uniform(0.08, 0.2)], p=[0.3, 0.7]) * (1 - 0.5 ** (place - 1.0))
    ventricles = heart.play(heart.ventricles, (atria_s + delays_s)[place > 0], pp_s, seconds)
    return ventricles + heart.play(heart.atria, atria_s, pp_s, seconds)


def in_fibrillation(random: Random, heart: Heart, rr_s: Array, seconds: float) -> Array:
    leads = heart.play(heart.ventricles, np.cumsum(rr_s) - rr_s[0] / 2, rr_s.mean(), seconds)
    middle_hz = random.uniform(5, 8)
    band = signal.butter(1, [0.8 * middle_hz, 1.25 * middle_hz], "bandpass", fs=RATE_HZ)
    waves = signal.lfilter(*band, signal.lfilter(*band, random.normal(size=leads.shape)))
    sizes = spread(random, 0.004, 0.04) * random.uniform(0.4, 1.4, (len(leads), 1))
    return np.asarray(leads + waves / waves.std() * sizes)


def in_flutter(random: Random, heart: Heart, seconds: float) -> Array:
    """A sawtooth of which every third or fourth wave is conducted, or a changing share."""
    period_s, count = random.uniform(0.18, 0.25), int(3 * seconds) + 8
    steps = random.choice([[3], [4], [4], [2, 3, 4], [2, 4], [4, 5]][random.integers(6)], count)
    beats_s = period_s * (np.cumsum(steps) - 2) + random.normal(0, spread(random, 0.001, 0.012), count)
    leads = heart.play(heart.ventricles, beats_s, period_s * steps.mean(), seconds)
    phase = 2 * np.pi * np.arange(leads.shape[1]) / RATE_HZ / period_s
    for lead in leads:
        own = phase + random.uniform(0, 7)
        overtones = sum(random.uniform(0, 0.8 / k) * np.sin(k * own + random.normal(0, 0.7)) for k in (2, 3))
        lead += spread(random, 0.04, 0.15) * (np.sin(own) + overtones)
    return leads
