"""Fits the network of dsp/core/src/af, on what the real analysis finds in records and in generated rhythms.

Its two answers are "AF or flutter", and "flutter, if it is either". Intervals alone are never taught to be flutter.
"""

from collections import defaultdict
from enum import Enum
from pathlib import Path

import numpy as np
import wfdb
from numpy.typing import NDArray
from scipy import signal
from scoring.beats import BEAT_SYMBOLS
from scoring.rhythm import AF_CODE, FLUTTER_CODE, diagnoses, inside, rhythm_spans

from . import af_examples as generated
from .af_examples import RATE_HZ, Array, Heart, spread
from .manifest import Data
from .perceptron import Perceptron, Schedule, each_of
from .server import Server, Table
from .simulator import simulate

Flags = NDArray[np.bool_]

# The main leads of a twelve-lead record, and then V1.
TWELVE_LEAD_CHOICE = [1, 0, 7, 10, 6]
SINUS_CODES = {"426177001", "426783006"}
EARLY_BEAT_CODES = {"284470004", "17338001", "251173003", "251180001"}
# The share of the loss that each source has.
SHARES = {
    "twelve leads": 0.09,
    "few leads": 0.09,
    "cinc2017": 0.17,
    "holter": 0.15,
    "real beats": 0.14,
    "simulated": 0.08,
    "without atria": 0.05,
    "afdb": 0.2,
    "intervals": 0.1,
}
# Real recordings hold far less AF than the examples do.
PRIOR_LOG_ODDS = [-0.2, -0.5]


class Truth(Enum):
    """The right answers. A negative one means that either will do."""

    OTHER = (0, -1)
    AF = (1, 0)
    FLUTTER = (1, 1)
    UNSURE = (-1, -1)


def read_leads(path: Path) -> Array:
    record = wfdb.rdrecord(str(path))
    leads = np.nan_to_num(record.p_signal.T)
    return np.asarray(signal.resample_poly(leads, RATE_HZ, int(record.fs), axis=1, padtype="line"))


class Examples:
    def __init__(self, data: Data, server: Server) -> None:
        self.data, self.server, self.random = data, server, np.random.default_rng(0)
        self.sets: dict[str, list[tuple[Table, Table, float]]] = defaultdict(list)
        # The second half of each noise is held out.
        noises = {name: read_leads(data.record("nstdb", name)) for name in ("em", "ma", "bw")}
        self.noises = {name: noise[:, : noise.shape[1] // 2] for name, noise in noises.items()}
        self.hearts: list[Heart] = []
        self.af_rr_s = np.empty(0)

    def chance(self, probability: float) -> bool:
        return self.random.random() < probability

    def add(self, source: str, rows: Table, truth: Truth | NDArray[np.int_], weight: float = 1.0) -> None:
        rows = rows.reshape(-1, self.server.sizes[0])
        answers = np.broadcast_to(truth.value if isinstance(truth, Truth) else truth, (len(rows), 2))
        self.sets[source].append((rows, answers.astype(np.float32), weight))

    def roughened(self, leads: Array, most: float) -> Array:
        """With wander, muscle or motion, whose root mean square is at most this share of each lead's size."""
        rough, size = leads.copy(), spread(self.random, most / 12, most)
        name = self.random.choice(["em", "ma", "ma", "bw"])
        for lead in rough:
            source = self.noises[name][self.random.integers(2)]
            noise = source[self.random.integers(len(source) - len(lead)) :][: len(lead)]
            gain = size * self.random.uniform(0.5, 1.5) * (3 if name == "bw" else 1) * np.ptp(lead)
            lead += gain * (noise - noise.mean()) / (0.5 * (noise.std() + source[::50].std()))
        return rough

    def observe(self, leads: Array, speed: float = 1.0, reads_noise: bool = False) -> list[Table]:
        return self.server.ask(b"signal", [RATE_HZ * speed], [reads_noise], *leads)

    def add_whole(self, source: str, leads: Array, truth: Truth, speed: float = 1.0, weight: float = 1.0) -> None:
        """Reading through noise in other rhythms keeps false and missed beats from passing for AF."""
        rows, bare, *_ = self.observe(leads, speed, self.chance(0.6 if truth is Truth.OTHER else 0.2))
        self.add(source, rows, truth, weight)
        if truth in (Truth.OTHER, Truth.AF) and source in ("cinc2017", "twelve leads"):
            self.add("without atria", bare, truth, weight)

    def varied(self, source: str, leads: Array, truth: Truth, weight: float = 1.0) -> None:
        leads = self.roughened(leads, 0.15 if truth is Truth.OTHER else 0.08) if self.chance(0.5) else leads
        self.add_whole(source, leads, truth, spread(self.random, 0.87, 1.15), weight)

    def add_twelve_leads(self, path: Path, truth: Truth, is_plain_sinus: bool) -> None:
        leads = read_leads(path)
        chosen = leads[TWELVE_LEAD_CHOICE]
        self.add_whole("twelve leads", chosen, truth)
        for _ in range(3):
            self.varied("twelve leads", chosen, truth)
        for _ in range(7):
            few = leads[self.random.choice(12, self.random.choice([1, 1, 2, 3]), replace=False)]
            # Flutter waves show in some leads only, and without them a steady rhythm must stay sinus.
            if truth is not Truth.FLUTTER:
                self.varied("few leads", few, truth)
        if truth is Truth.FLUTTER:
            for few in ([1], [6], [1, 6], [2, 6], [1, 0, 6]):
                self.varied("few leads", leads[few], truth, 0.5)
        if is_plain_sinus:
            *_, beats_s, onsets_s = self.observe(chosen)
            rr_s, before_s = np.diff(beats_s), beats_s - onsets_s
            if len(rr_s) >= 6 and np.isfinite(before_s).any() and rr_s.min() > max(0.72, 0.8 * rr_s.max()):
                self.hearts.append(Heart.of(leads, beats_s.astype(float), float(np.nanmedian(before_s)) + 0.004))

    def add_short_records(self) -> None:
        for path in self.data.records("chapman", "fit"):
            codes = diagnoses(path)
            truth = Truth.AF if AF_CODE in codes else Truth.FLUTTER if FLUTTER_CODE in codes else Truth.OTHER
            self.add_twelve_leads(path, truth, bool(codes & SINUS_CODES) and not codes & EARLY_BEAT_CODES)
        for path in self.data.records("ludb", "fit"):
            notes = path.with_suffix(".hea").read_text()
            truth = Truth.AF if "fibrillation" in notes else Truth.FLUTTER if "flutter" in notes else Truth.OTHER
            if "pacing" not in notes:
                self.add_twelve_leads(path, truth, truth is Truth.OTHER and "III degree" not in notes)
        for path in self.data.records("cinc2017", "fit"):
            label, leads = self.data.label(path), read_leads(path)
            truth = Truth.AF if label == "A" else Truth.OTHER
            # Real recordings hold more of the other rhythms than this selection does.
            weight = {"A": 0.8, "N": 1.0, "O": 1.3, "~": 0.5}[label]
            self.add_whole("cinc2017", leads, truth, weight=weight)
            for _ in range(0 if label == "~" else 4):
                length = int(self.random.choice([10, 20, 60]) * RATE_HZ)
                start = self.random.integers(max(leads.shape[1] - length, 0) + 1)
                self.varied("cinc2017", leads[:, start : start + length], truth, weight)

    def add_holter_records(self) -> None:
        for path in self.data.records("mitdb", "fit") + self.data.records("svdb", "fit"):
            leads, af, flutter = read_leads(path), rhythm_spans(path, "(AFIB"), rhythm_spans(path, "(AFL")
            for _ in range(50 if af else 16):
                length = int(self.random.choice([30, 60, 120]) * RATE_HZ)
                start = self.random.integers(leads.shape[1] - length)
                piece = leads[[[0], [0], [1], [0, 1]][self.random.integers(4)], start : start + length]
                piece = self.roughened(piece, 0.15) if self.chance(0.3) else piece
                speed = spread(self.random, 0.87, 1.15)
                rows, bare, times_s, *_ = self.observe(piece, speed, self.chance(0.4))
                times_s = start / RATE_HZ + speed * times_s.astype(float)
                truth = np.where(inside(af, times_s)[:, None], Truth.AF.value, Truth.OTHER.value)
                truth[inside(flutter, times_s)] = Truth.UNSURE.value
                self.add("holter", rows, truth)
                self.add("without atria", bare, truth, 0.5)

    def add_marked_p_waves(self) -> None:
        """The QT database has tall P and U waves, which with the T wave can look like flutter."""
        for path in self.data.records("qtdb", "fit"):
            marks = wfdb.rdann(str(path), "q1c")
            if marks.symbol.count("p") < 0.9 * max(marks.symbol.count("N"), 1):
                continue
            leads, length = read_leads(path), 30 * RATE_HZ
            for chosen in 4 * [[0], [1], [0, 1]]:
                start = int(self.random.choice(marks.sample) / marks.fs * RATE_HZ) - length // 2
                self.varied("holter", leads[chosen, max(start, 0) : start + length], Truth.OTHER)

    def add_intervals(self, source: str, rr_s: Array, af: Flags, ventricular: Flags | None = None) -> None:
        rows, times_s = self.server.ask(b"intervals", rr_s, np.zeros(len(rr_s)) if ventricular is None else ventricular)
        is_af = af[np.searchsorted(np.cumsum(rr_s), times_s + 0.01).clip(max=len(af) - 1)]
        self.add(source, rows, np.where(is_af[:, None], Truth.AF.value, Truth.OTHER.value))

    def add_labelled_intervals(self) -> None:
        """Pieces at other rates, with ventricular beats known or not, and some of them made harder."""
        random = self.random
        for database, annotator, pieces in (("afdb", "qrs", 220), ("mitdb", "atr", 16), ("svdb", "atr", 8)):
            for path in self.data.records(database, "fit"):
                marks = wfdb.rdann(str(path), annotator)
                is_beat = np.isin(marks.symbol, BEAT_SYMBOLS)
                times_s = marks.sample[is_beat] / marks.fs
                all_rr_s, all_af = np.diff(times_s).clip(0.1, 5), inside(rhythm_spans(path, "(AFIB"), times_s[1:])
                all_ventricular = np.isin(marks.symbol, list("VEF"))[is_beat][1:]
                if database == "afdb":
                    self.af_rr_s = np.concatenate([self.af_rr_s, all_rr_s[all_af]])
                for _ in range(pieces):
                    length = random.choice([24, 40, 160, 240])
                    start = random.integers(len(all_rr_s) - length)
                    piece = slice(start, start + length)
                    rr_s, af, ventricular = all_rr_s[piece], all_af[piece], all_ventricular[piece]
                    if af.all() and self.chance(0.5):
                        rr_s = (
                            rr_s.mean() * random.uniform(0.85, 1.6) * (rr_s / rr_s.mean()) ** random.uniform(0.7, 1.15)
                        )
                    elif not af.any() and not ventricular.any() and self.chance(0.3):
                        rr_s = generated.with_ectopy(random, rr_s)[0]
                    source = "afdb" if database == "afdb" else "intervals"
                    self.add_intervals(source, rr_s * random.uniform(0.9, 1.1), af, ventricular & self.chance(0.5))

    def some_af(self, count: int) -> Array:
        start = self.random.integers(len(self.af_rr_s) - count)
        return self.af_rr_s[start : start + count]

    def add_generated_intervals(self) -> None:
        """What the records lack: even rhythms at any rate, deep sinus arrhythmia, and abrupt changes to and from AF."""
        random = self.random
        for _ in range(1200):
            kind = random.choice(["even", "breathing", "change", "pattern"])
            count = 80 if kind == "change" else int(random.choice([20, 40, 80]))
            usual_s = spread(random, 0.18, 2.5) if kind == "even" else random.uniform(0.6, 1.2)
            rr_s, af = generated.steady(random, usual_s, count), np.full(count, False)
            if kind == "pattern":
                every, early_s = random.integers(2, 9), usual_s * random.uniform(0.15, 0.45)
                rr_s = generated.with_breathing(random, rr_s, 0.04)
                rr_s[::every] -= early_s
                rr_s[1::every] += early_s * random.choice([1, random.random()])
            elif kind != "even":
                rr_s = generated.with_breathing(random, rr_s, 0.22)
            if kind == "change":
                af = (np.arange(count) < random.integers(25, 55)) ^ self.chance(0.5)
                rr_s = np.where(af, self.some_af(count), rr_s)
            self.add_intervals("intervals", rr_s, af)

    def some_leads(self) -> list[int]:
        if self.chance(0.2):
            return TWELVE_LEAD_CHOICE
        if self.chance(0.3):
            return [[1], [1, 0], [0, 1, 2]][self.random.integers(3)]
        return list(self.random.choice(12, self.random.choice([1, 1, 2]), replace=False))

    def add_real_beats(self) -> None:
        """The same people's beats in each rhythm, so that the shape of a beat tells nothing."""
        random = self.random
        for _ in range(3000):
            whole, chosen = self.hearts[random.integers(len(self.hearts))], self.some_leads()
            heart, seconds = Heart(whole.atria[chosen], whole.ventricles[chosen], whole.rr_s), random.choice([10, 30])
            kind = random.choice(["sinus", "block", "af", "flutter"], p=[0.6, 0.08, 0.2, 0.12])
            if kind == "af":
                rr_s = self.some_af(4 * seconds).clip(0.28, 2.5) * random.uniform(0.9, 1.5)
                leads, truth = generated.in_fibrillation(random, heart, rr_s, seconds), Truth.AF
            elif kind == "flutter":
                leads, truth = generated.in_flutter(random, heart, seconds), Truth.FLUTTER
            else:
                make = generated.in_block if kind == "block" else generated.in_sinus_rhythm
                leads, truth = make(random, heart, seconds), Truth.OTHER
            leads = self.roughened(leads + random.normal(0, spread(random, 0.002, 0.015), leads.shape), 0.03)
            if self.chance(0.6 if truth is Truth.OTHER else 0.3):
                leads = self.roughened(leads, 0.3 if truth is Truth.OTHER else 0.06)
            if kind == "sinus" and self.chance(0.3):
                leads = leads + self.footsteps(leads)
            self.add_whole("real beats", leads, truth)

    def footsteps(self, leads: Array) -> Array:
        """A runner's jolts, whose overtones come at the rate of flutter."""
        random = self.random
        steps = np.cumsum(random.uniform(1.7, 3.1) / RATE_HZ * random.normal(1, 0.3, leads.shape[1]))
        waves = [
            sum(random.uniform(0, 1 / k) * np.sin(2 * np.pi * k * steps + random.uniform(0, 7)) for k in (1, 2, 3, 4))
            for _ in leads
        ]
        return np.asarray(np.array(waves) * spread(random, 0.03, 0.25) * np.ptp(leads, axis=1, keepdims=True))

    def add_simulated(self) -> None:
        random = self.random
        rates_bpm = {"sinus": (35, 210), "exercise": (70, 150), "pac": (50, 130), "pvc": (50, 130), "af": (45, 180)}
        rates_bpm |= {"pause": (50, 110), "avblock1": (45, 130), "avblock2": (35, 100), "flutter": (50, 165)}
        rates_bpm |= {"avblock3": (25, 55)}
        for rhythm in random.choice([*rates_bpm, "sinus", "af", "flutter", "flutter", "flutter"], 1800):
            bpm, leads = random.uniform(*rates_bpm[rhythm]), self.some_leads()
            if rhythm == "flutter":
                bpm = random.choice([bpm, random.uniform(135, 165)], p=[0.5, 0.5])
                leads = leads if 1 in leads else [1, *leads[1:]]
            samples = simulate(self.server, random, rhythm, bpm, leads, RATE_HZ)
            samples += random.normal(0, random.uniform(0, 0.07), samples.shape) * self.chance(0.6)
            samples = self.roughened(samples, 0.05) if self.chance(0.4) else samples
            self.add_whole("simulated", samples, {"af": Truth.AF, "flutter": Truth.FLUTTER}.get(rhythm, Truth.OTHER))

    def table(self) -> tuple[Table, Table, Table]:
        """The rows, their answers and their weights. A row of a short series counts for more than one of a long."""
        weights = []
        for source, sets in self.sets.items():
            own = np.concatenate([np.full(len(rows), weight / (len(rows) + 1) ** 0.3) for rows, _, weight in sets])
            weights.append(SHARES[source] * own / own.sum())
        rows, answers = (np.vstack([it[part] for sets in self.sets.values() for it in sets]) for part in (0, 1))
        return rows, answers, np.concatenate(weights).astype(np.float32)


def gather(data: Data, server: Server) -> Examples:
    examples = Examples(data, server)
    examples.add_labelled_intervals()
    examples.add_generated_intervals()
    examples.add_short_records()
    examples.add_holter_records()
    examples.add_marked_p_waves()
    examples.add_real_beats()
    examples.add_simulated()
    return examples


def fit(sizes: list[int], rows: Table, answers: Table, weights: Table) -> Perceptron:
    network = Perceptron(sizes, rows)
    network.fit(rows, answers, weights, each_of, Schedule(epochs=20, weight_decay=0.2, jitter=0.28))
    network.shift(PRIOR_LOG_ODDS)
    return network


def train(data: Data, server: Server) -> None:
    server.save(fit(server.sizes, *gather(data, server).table()).packed(), "af")
