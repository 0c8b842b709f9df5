"""Made-up hearts with what the recordings lack: beats of many forms, sudden runs, and pacemakers that fail to capture.

A beat is drawn, or cut from a recording, and then laid down at each of its times.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import wfdb
from scipy import ndimage, signal
from scoring.beats import BEAT_SYMBOLS, Reference

from .signals import PIECE_S, Array, Example, Examples

SHAPE_TIMES_S = np.arange(-0.26, 0.7, 0.002)
# A QRS complex keeps its length at any rate, and what follows this time is squeezed.
QRS_END_S = 0.07


@dataclass(frozen=True)
class Shape:
    """One beat at `SHAPE_TIMES_S`, whose T wave has ended after `length_s`."""

    values: Array
    length_s: float

    def scaled(self, factor: float) -> "Shape":
        return Shape(self.values * factor, self.length_s)


@dataclass(frozen=True)
class Donor:
    """The leads of a recording, and the times of its beats that stand clear of their neighbours."""

    leads: list[Example]
    usual_s: Array
    ventricular_s: Array


def read_donor(path: Path, leads: list[Example]) -> Donor:
    marks = wfdb.rdann(str(path), "atr")
    is_beat = np.isin(marks.symbol, BEAT_SYMBOLS)
    times_s, symbols = marks.sample[is_beat] / leads[0].rate_hz, np.array(marks.symbol)[is_beat]
    is_clear = np.r_[False, np.diff(times_s) > 0.42] & np.r_[np.diff(times_s) > 0.68, False]
    return Donor(leads, times_s[is_clear & (symbols != "V")], times_s[is_clear & (symbols == "V")])


def lobe(start_s: float, peak_s: float, end_s: float, roundness: float) -> Array:
    """A triangle, or a raised cosine at a `roundness` of 1."""
    triangle = np.interp(SHAPE_TIMES_S, [start_s, peak_s, end_s], [0, 1, 0])
    return np.asarray((1 - roundness) * triangle + roundness * np.sin(np.pi / 2 * triangle) ** 2)


class Hearts:
    def __init__(self, examples: Examples, donors: list[Donor]) -> None:
        self.random, self.chance, self.spread = examples.random, examples.chance, examples.spread
        self.donors = [donor for donor in donors if len(donor.usual_s)]
        self.ectopic_donors = [donor for donor in donors if len(donor.ventricular_s) >= 10]

    def sign(self) -> int:
        return 1 if self.chance(0.5) else -1

    def cut(self, donor: Donor, times_s: Array, start_s: float) -> Shape:
        lead = donor.leads[self.random.integers(len(donor.leads))]
        at = (times_s[self.random.integers(len(times_s))] + SHAPE_TIMES_S / self.spread(0.85, 1.25)) * lead.rate_hz
        values = ndimage.map_coordinates(lead.samples, [at], order=1, mode="nearest")
        ends = [start_s, 0.46]
        values -= np.interp(SHAPE_TIMES_S, ends, np.interp(ends, SHAPE_TIMES_S, values))
        values *= np.interp(SHAPE_TIMES_S, [start_s, start_s + 0.03, 0.41, 0.46], [0, 1, 1, 0])
        return Shape(values / (np.ptp(values) + 1e-6), 0.44)

    def p_wave(self) -> Array:
        start_s = -self.random.uniform(0.16, 0.26)
        width_s = self.random.uniform(0.07, 0.12)
        return lobe(start_s, start_s + width_s / 2, start_s + width_s, self.random.random())

    def narrow(self) -> Shape:
        if self.chance(0.5):
            donor = self.donors[self.random.integers(len(self.donors))]
            return self.cut(donor, donor.usual_s, -0.25)
        uniform = self.random.uniform
        half_s, roundness = self.spread(0.02, 0.05), uniform()
        values = lobe(-half_s, 0, half_s, roundness) - uniform() ** 2 * lobe(0, half_s, uniform(2, 3) * half_s, 1)
        end_s = uniform(0.3, 0.46)
        if self.chance(0.9):
            values += uniform(-0.4, 0.6) * lobe(end_s - uniform(0.16, 0.26), end_s - uniform(0.07, 0.11), end_s, 1)
            values += uniform(0, 0.55) ** 2 * self.p_wave()
        return Shape(values / np.ptp(values), end_s)

    def wide(self) -> Shape:
        if self.chance(0.3):
            donor = self.ectopic_donors[self.random.integers(len(self.ectopic_donors))]
            return self.cut(donor, donor.ventricular_s, -0.14).scaled(self.sign())
        uniform = self.random.uniform
        width_s, skew, roundness = uniform(0.1, 0.25), uniform(0.3, 0.7), uniform()
        start_s, end_s = -skew * width_s, (1 - skew) * width_s
        values = lobe(start_s, 0, end_s, roundness) ** self.spread(0.6, 1.4)
        # Notches, and a small wave before or after the main one.
        for _ in range(self.random.integers(4)):
            at_s, half_s = uniform(start_s, end_s), uniform(0.015, 0.045)
            values += self.random.normal(0, 0.18) * lobe(at_s - half_s, at_s, at_s + half_s, roundness)
        # The T wave points the other way, and may be as large as the QRS complex.
        peak_s = end_s + uniform(0.1, 0.26)
        t_end_s, t_height = peak_s + uniform(0.09, 0.2), uniform(0.15, 1.0)
        peaked = uniform() ** 2
        values -= t_height * (1 - peaked) * lobe(end_s - uniform(0, 0.07), peak_s, t_end_s, uniform(0.4, 1))
        values -= (
            t_height * peaked * lobe(peak_s - uniform(0.09, 0.14), peak_s, peak_s + uniform(0.08, 0.13), uniform())
        )
        values = ndimage.uniform_filter1d(values, self.random.integers(2, 12))
        return Shape(values / np.ptp(values) * self.sign(), t_end_s)

    def broad(self, rr_s: float) -> Shape:
        """A beat of a fast run that fills most of its cycle, with no T wave to be told from it."""
        uniform = self.random.uniform
        width_s, skew = uniform(0.6, 1.1) * rr_s, uniform(0.35, 0.6)
        start_s, end_s = -skew * width_s, (1 - skew) * width_s
        values = lobe(start_s, 0, end_s, uniform()) ** self.spread(0.55, 1.2)
        values -= uniform(0, 0.7) * self.chance(0.5) * lobe(0, min(end_s, 0.5 * rr_s), 0.8 * rr_s, 1)
        for _ in range(self.random.integers(4)):
            at_s, half_s = uniform(-0.5, 0.5) * rr_s, uniform(0.02, 0.05)
            values += self.random.normal(0, 0.1) * lobe(at_s - half_s, at_s, at_s + half_s, uniform())
        return Shape(ndimage.uniform_filter1d(values, self.random.integers(2, 12)) / np.ptp(values), 0.0)

    def lay(self, beats: list[tuple[float, Shape]], rate_hz: float) -> Example:
        samples, beats_s = np.zeros(int(PIECE_S * rate_hz)), np.array([at_s for at_s, _ in beats])
        shapes, rooms_s = (
            [shape for _, shape in beats],
            self.random.uniform(0.75, 1.05) * np.diff(beats_s, append=np.inf),
        )
        squeezes = np.maximum((np.array([shape.length_s for shape in shapes]) - QRS_END_S) / (rooms_s - QRS_END_S), 1)
        ends = np.clip((beats_s[:, None] + SHAPE_TIMES_S[[0, -1]]) * rate_hz, 0, len(samples)).astype(int).tolist()
        gains = self.random.normal(1, self.spread(0.01, 0.12), len(beats))
        times_s, after_s = np.arange(len(samples)) / rate_hz, np.maximum(SHAPE_TIMES_S - QRS_END_S, 0)
        for at_s, shape, squeeze, (first, last), gain in zip(beats_s, shapes, squeezes, ends, gains, strict=True):
            own_s = SHAPE_TIMES_S + (at_s + after_s * (1 / squeeze - 1))
            samples[first:last] += gain * np.interp(times_s[first:last], own_s, shape.values, 0, 0)
        samples += self.random.normal(0, self.spread(3e-4, 0.03), len(samples))
        return Example(samples, rate_hz, Reference(beats_s[(beats_s >= 0) & (beats_s < PIECE_S)], []))

    def multiform(self) -> Example:
        """Usual beats, which may be small or absent, with ectopic ones of up to three forms in or out of a pattern."""
        uniform = self.random.uniform
        usual = self.narrow() if self.chance(0.85) else self.wide()
        size = self.spread(0.5, 5)
        forms = [self.wide().scaled(size * self.spread(0.7, 1.4)) for _ in range(self.random.integers(1, 4))]
        couplings_s = [uniform(0.36, 0.8) for _ in forms]
        rr_s, scatter = self.spread(0.55, 1.5), self.spread(0.005, 0.12)
        # A negative number stands for the usual beat.
        patterns = [[-1, 0], [-1, 0, -1, 1], [-1, 0, 1], [-1, -1, 0], [-1, 0, -1, 1, 2], [0, 1], [0]]
        pattern = patterns[self.random.integers(len(patterns))] * 120
        if self.chance(0.3):
            pattern = np.where(
                self.random.random(120) < uniform(0.1, 0.6), self.random.integers(3, size=120), -1
            ).tolist()
        if max(pattern) == 0 == min(pattern):
            couplings_s[0] = self.spread(0.5, 2.5)
        pattern = [-1] * self.random.choice([0, 0, 20]) + pattern[self.random.integers(4) :]
        beats, at_s, pause = [], -uniform(0.5, 2), 1.0
        for form in pattern:
            step_s = rr_s * pause if form < 0 else couplings_s[form % len(forms)]
            at_s += step_s * np.exp(self.random.normal(0, scatter))
            if at_s > PIECE_S + 1:
                break
            beats.append((at_s, usual if form < 0 else forms[form % len(forms)]))
            pause = 1.0 if form < 0 else 1.25
        return self.lay(beats, self.spread(125, 360))

    def tachycardia(self) -> Example:
        """Runs of wide beats at 100 to 260 bpm that start and stop at once. Their form may drift or alternate."""
        uniform = self.random.uniform
        usual, rr_s = self.narrow(), self.spread(0.5, 1.2)
        beats, at_s = [], -uniform(0, 1)
        is_run = self.chance(0.15)
        while at_s < PIECE_S:
            if is_run:
                step_s, scatter = self.spread(0.23, 0.6), self.spread(0.005, 0.08)
                first, other, size = self.wide(), self.wide(), self.spread(0.45, 3)
                if step_s < 0.42 and self.chance(0.55):
                    first, other, size = self.broad(step_s), self.broad(step_s), size * self.sign()
                drift, turn = uniform(0, 0.6) * self.chance(0.5), np.pi if self.chance(0.2) else uniform(0.2, 2)
                at_s += uniform(0, 0.2)
                for beat in range(int(self.spread(3, 90))):
                    at_s += step_s * np.exp(self.random.normal(0, scatter))
                    part = drift * (1 + np.cos(turn * beat)) / 2
                    beats.append(
                        (at_s, Shape(size * ((1 - part) * first.values + part * other.values), first.length_s))
                    )
                at_s += uniform(0, 0.6)
            else:
                for _ in range(int(self.spread(3, 30))):
                    at_s += rr_s * np.exp(self.random.normal(0, 0.03))
                    beats.append((at_s, usual))
            is_run = not is_run
        return self.lay([beat for beat in beats if beat[0] < PIECE_S + 1], self.spread(125, 360))

    def blocked(self) -> Example:
        """P waves of which some, or from some time on all, have no beat after them."""
        usual, rr_s = self.narrow(), self.spread(0.55, 1.1)
        p_wave = Shape(usual.values * np.interp(SHAPE_TIMES_S, [-0.1, -0.065], [1, 0]), 0.0)
        times_s = np.arange(-self.random.random(), PIECE_S, rr_s)
        is_conducted = np.arange(len(times_s)) % self.random.choice([2, 3, 4, 100]) > 0
        is_conducted &= times_s < self.random.uniform(8, 50)
        beats = [(at_s, usual if has_beat else p_wave) for at_s, has_beat in zip(times_s, is_conducted, strict=True)]
        example = self.lay(beats, self.spread(125, 360))
        return Example(example.samples, example.rate_hz, Reference(times_s[is_conducted & (times_s >= 0)], []))

    def paced(self) -> Example:
        """Spikes before the atria, the ventricles or both. From some time on, they may have no beat after them."""
        uniform, rate_hz = self.random.uniform, self.spread(200, 600)
        rr_s, own, captured = self.spread(0.55, 1.2), self.narrow(), self.wide().scaled(self.spread(0.6, 2))
        times_s = np.arange(-uniform(), PIECE_S, rr_s)
        paced_from_s = uniform(0, 25) * self.chance(0.6)
        lost_from_s = paced_from_s + uniform(0, 15) * self.chance(0.6) if self.chance(0.6) else np.inf
        is_paced = times_s >= paced_from_s - 1
        is_lost = is_paced & (
            (times_s >= lost_from_s - 1) | (self.random.random(len(times_s)) < 0.2 * self.chance(0.2))
        )
        is_atrial = self.chance(0.15)
        shapes = [captured if paced and not is_atrial else own for paced in is_paced[~is_lost]]
        example = self.lay(list(zip(times_s[~is_lost], shapes, strict=True)), rate_hz)
        leads_s = [uniform(0.17, 0.26)] * (is_atrial or self.chance(0.25)) + [uniform(0.04, 0.11)] * (not is_atrial)
        spikes = sum(self.spikes(times_s[is_paced] - lead_s, example) for lead_s in leads_s)
        return Example(example.samples + spikes, rate_hz, example.truth)

    def spikes(self, times_s: Array, example: Example) -> Array:
        """Pulses of up to 2 ms, as a recorder's low-pass leaves them, with the tail of the electrode's recharge."""
        fine_hz = 2000
        pulse = np.zeros(fine_hz // 5)
        pulse[: self.random.integers(1, 5)] = 1
        pulse = signal.lfilter(*signal.butter(self.random.integers(1, 4), self.spread(38, 200), fs=fine_hz), pulse)
        tail = signal.lfilter([1], [1, -np.exp(-1 / (self.spread(0.008, 0.05) * fine_hz))], pulse)
        pulse = pulse / pulse.max() - self.random.uniform(0, 0.15) * self.chance(0.5) * tail / tail.max()
        after_s = example.times_s - np.r_[-1.0, times_s][np.searchsorted(times_s, example.times_s)]
        pulse *= self.spread(0.3, 6) * self.sign()
        return np.asarray(np.interp(after_s * fine_hz, np.arange(len(pulse)), pulse, 0, 0))
