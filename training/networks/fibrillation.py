"""Trains the network that finds fibrillation and fast VT in four seconds of a lead."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import wfdb
from numpy.typing import ArrayLike
from scipy import signal
from scoring.alarms import FIBRILLATION, spans
from torch import Tensor

from .labels import read_samples
from .manifest import Data
from .movement import Movement
from .perceptron import Perceptron, Schedule, one_of
from .server import Server, Table
from .signals import Array, Examples

EXAMPLES = 6000
ORGANISED, NOISE, VT, VF, NOT_VENTRICULAR = range(5)
# Slower VT looks like any wide rhythm here, and is left to the beat classes. The feature counts in 4.9 Hz.
SLOWEST_VT = 0.55


def describe(server: Server, rate_hz: float, samples: Array) -> Table:
    return server.ask(rate_hz, samples)[0].reshape(-1, 1 + server.sizes[0])


def labelled(rows: Table, label: ArrayLike, weight: float) -> Table:
    """Rows of features, label and weight. Those with a negative label are left out."""
    table = np.column_stack([rows[:, 1:], np.broadcast_to(label, len(rows)), np.full(len(rows), weight)])
    return np.asarray(table[table[:, -2] >= 0], np.float32)


def real(server: Server, examples: Examples, path: Path) -> Iterator[Table]:
    """A record as it is; its ventricular rhythms also at other speeds, in mixed leads and with noise."""
    record = wfdb.rdrecord(str(path))
    leads = np.nan_to_num(record.p_signal.T)
    times_s = np.arange(record.sig_len) / record.fs
    labels = np.full(int(times_s[-1]) + 2, ORGANISED)
    seconds = np.arange(len(labels)) + 0.5
    for rhythms, label, margin_s in [(FIBRILLATION | {"VT", "ASYS"}, -1, 1), ({"VT"}, VT, -1), (FIBRILLATION, VF, -1)]:
        for start_s, end_s in spans(path, rhythms):
            labels[(seconds > start_s - margin_s) & (seconds < end_s + margin_s)] = label
    marks = wfdb.rdann(str(path), "atr")
    is_noise = np.array([False] + [note.startswith("(NOISE") for note in marks.aux_note])
    labels[is_noise[np.searchsorted(marks.sample / record.fs, seconds)]] = -1
    for version in range(7 if (labels >= VT).sum() > 20 else 2):
        lead, speed = leads[version % 2], 1.0
        if version >= 2:
            lead, speed = lead + examples.random.normal(0, 0.5) * leads[1 - version % 2], examples.spread(0.9, 1.45)
        if version >= 5:
            noise = np.resize(examples.noise(times_s[: int(300 * record.fs)]), len(lead))
            lead = lead + 0.15 * np.diff(lead).std() * noise
        rows = describe(server, record.fs * speed, lead)
        own = labels[((rows[:, 0] + 0.5) * speed).astype(int)]
        own[(own == VT) & (rows[:, 1 + server.column("peak_frequency")] < SLOWEST_VT)] = -1
        if version >= 2:
            own[own == ORGANISED] = -1
        # No one patient's fibrillation may outweigh the rest.
        yield labelled(rows[own >= VT], own[own >= VT], min(1.5, 200 / (1 + (own >= VT).sum())))
        yield labelled(rows[own < VT][::3], own[own < VT][::3], 1.5)


def intensive_care(server: Server, data: Data) -> Iterator[Table]:
    """The minute before each alarm of another kind, and before each that experts judged false, has no such rhythm."""
    for path in data.records("cinc2015", "fit"):
        if not data.label(path).startswith("Ventricular") or data.label(path).endswith("0"):
            leads, rate_hz = read_samples(path)
            for lead in leads:
                rows = describe(server, rate_hz, lead)
                yield labelled(rows[(rows[:, 0] >= 50) | (rows[:, 0] % 5 == 0)], NOT_VENTRICULAR, 1.5)


def drawn_fibrillation(movement: Movement, times_s: Array) -> Array:
    examples = movement.examples

    def drift(hz: float) -> Array:
        return movement.drift(times_s, hz)

    hz, waves = examples.spread(3.6, 7.5), np.zeros_like(times_s)
    for _ in range(examples.random.integers(1, 4)):
        pace = hz * examples.spread(0.8, 1.25) * (1 + examples.spread(0.01, 0.2) * drift(3))
        phase = 2 * np.pi * np.cumsum(pace) * times_s[1]
        overtone = examples.random.uniform(0, 0.3) * np.sin(2 * phase + examples.random.uniform(0, 6))
        waves += (1 + examples.random.uniform(0, 0.4) * drift(1.5)) * (np.sin(phase) + overtone)
    waves += examples.spread(0.003, 0.08) * examples.noise(times_s)
    return movement.saturated(waves) if examples.chance(0.15) else waves


def heartless(movement: Movement) -> tuple[float, Array]:
    """Movement, a loose electrode, and the tones of a signal generator."""
    examples = movement.examples
    kind = examples.random.choice(["other", "movement", "hum", "tone"], p=[0.3, 0.48, 0.12, 0.1])
    if kind == "other":
        example = examples.no_heart()
        return example.rate_hz, example.samples
    rate_hz = examples.spread(90, 500)
    times_s = np.arange(int(30 * rate_hz), dtype=np.float64) / rate_hz
    if kind == "tone":
        phase = 2 * np.pi * examples.spread(1.5, 15) * times_s
        tone = [np.sin, signal.square, lambda x: signal.sawtooth(x, 0.5)][examples.random.choice(3, p=[0.6, 0.2, 0.2])]
        return rate_hz, tone(phase) + examples.spread(1e-4, 0.01) * examples.random.normal(size=len(times_s))
    samples = movement.hum(times_s) if kind == "hum" else movement.artefact(times_s)
    return rate_hz, movement.saturated(samples) if examples.chance(0.5) else samples


def made_up(server: Server, movement: Movement) -> Table:
    examples = movement.examples
    kind = examples.random.choice(["rhythm", "noisy", "moving", "none", "vf"], p=[0.33, 0.2, 0.2, 0.23, 0.04])
    if kind == "none":
        return labelled(describe(server, *heartless(movement))[::2], NOISE, 1)
    example = examples.piece(examples.random.choice(["mitdb", "svdb", "qtdb"]))
    if kind == "vf":
        return labelled(describe(server, example.rate_hz, drawn_fibrillation(movement, example.times_s))[::2], VF, 0.7)
    if any(start_s < example.times_s[-1] and end_s > 0 for start_s, end_s in example.truth.flutter_s):
        return made_up(server, movement)
    if examples.chance(0.7 if kind == "moving" else 0.35):
        example = examples.drawn() if examples.chance(0.35) else examples.retimed(example)
    samples, rate_hz, label = example.samples, example.rate_hz, ORGANISED
    if kind == "moving":
        samples, rate_hz = movement.worn(samples, rate_hz)
    if kind != "rhythm":
        times_s = np.arange(len(samples), dtype=np.float64) / rate_hz
        noise = movement.artefact(times_s) if kind == "moving" else examples.noise(times_s)
        band, loudness = signal.butter(1, [2, 25], "bandpass", fs=rate_hz), examples.spread(0.3, 5)
        ecg_size, noise_size = (signal.lfilter(*band, x - x[0]).std() for x in (samples, noise))
        samples, label = samples + loudness * ecg_size / noise_size * noise, NOISE if loudness > 1.2 else ORGANISED
        samples = movement.saturated(samples) if label == NOISE and examples.chance(0.25) else samples
    return labelled(describe(server, rate_hz, samples)[::2], label, 1)


def loss(scores: Tensor, labels: Tensor) -> Tensor:
    """For NOT_VENTRICULAR, an organised rhythm and noise are both right."""
    either = scores.logsumexp(dim=1) - scores[:, :VT].logsumexp(dim=1)
    return either.where(labels == NOT_VENTRICULAR, one_of(scores, labels.clamp(max=VF)))


def train(data: Data, server: Server) -> None:
    movement = Movement(Examples(data, seed=3))
    parts = [made_up(server, movement) for _ in range(EXAMPLES)]
    for path in data.records("mitdb", "fit") + data.records("vfdb", "fit"):
        parts += real(server, movement.examples, path)
    table = np.concatenate([*parts, *intensive_care(server, data)])
    network = Perceptron(server.sizes, table[:, :-2])
    network.fit(table[:, :-2], table[:, -2], table[:, -1], loss, Schedule(epochs=20, learning_rate=0.006, jitter=0.05))
    server.save(network.packed(), "fibrillation")
