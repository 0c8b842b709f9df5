"""Trains the network that finds fibrillation and fast VT, and writes dsp/core/src/fibrillation/weights.bin.

Needs scikit-learn, and `cargo build --release --example fibrillation_rows`.
"""

import argparse
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import wfdb
from detector_examples import Array, Examples, records
from numpy.typing import ArrayLike
from scipy import signal
from scoring.alarms import FIBRILLATION, LOOK_BACK_S, SHORTEST_S, WITHIN_S, onsets, spans
from sklearn.neural_network import MLPClassifier
from training import ROOT, Server, Table, pack_fitted

FEATURES = 44
HIDDEN = (32, 16)
ORGANISED, NOISE, VT, VF = range(4)
# Slower VT looks like any wide rhythm here, and is left to the beat classes. The feature counts in 4.9 Hz.
PEAK_FEATURE, SLOWEST_VT = 37, 0.55
# As in analysis/src/watch/ventricular.rs.
SECONDS, RAISE, HOLD, DELAY_S = 4, 0.75, 0.3, 3.8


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
        rows = server.rows(record.fs * speed, lead)
        own = labels[((rows[:, 0] + 0.5) * speed).astype(int)]
        own[(own == VT) & (rows[:, 1 + PEAK_FEATURE] < SLOWEST_VT)] = -1
        if version >= 2:
            own[own == ORGANISED] = -1
        # No one patient's fibrillation may outweigh the rest.
        yield labelled(rows[own >= VT], own[own >= VT], min(1.5, 200 / (1 + (own >= VT).sum())))
        yield labelled(rows[own < VT][::3], own[own < VT][::3], 1.5)


def drawn_fibrillation(examples: Examples, times_s: Array) -> Array:
    def drift(hz: float) -> Array:
        knots = examples.random.normal(size=int(times_s[-1] * hz) + 2)
        return np.asarray(np.interp(times_s * hz, np.arange(len(knots)), knots))

    hz, waves = examples.spread(3.6, 7.5), np.zeros_like(times_s)
    for _ in range(examples.random.integers(1, 4)):
        pace = hz * examples.spread(0.8, 1.25) * (1 + examples.spread(0.01, 0.2) * drift(3))
        phase = 2 * np.pi * np.cumsum(pace) * times_s[1]
        overtone = examples.random.uniform(0, 0.3) * np.sin(2 * phase + examples.random.uniform(0, 6))
        waves += (1 + examples.random.uniform(0, 0.4) * drift(1.5)) * (np.sin(phase) + overtone)
    return waves + examples.spread(0.003, 0.08) * examples.noise(times_s)


def made_up(server: Server, examples: Examples) -> Table:
    kind = examples.random.choice(["rhythm", "noisy", "none", "vf"], p=[0.47, 0.33, 0.15, 0.05])
    example = examples.no_heart() if kind == "none" else examples.piece(examples.random.choice(["mitdb", "qtdb"]))
    if kind == "vf":
        return labelled(server.rows(example.rate_hz, drawn_fibrillation(examples, example.times_s))[::2], VF, 0.7)
    if any(start_s < example.times_s[-1] and end_s > 0 for start_s, end_s in example.truth.flutter_s):
        return np.zeros((0, FEATURES + 2), np.float32)
    if kind != "none" and examples.chance(0.35):
        example = examples.drawn() if examples.chance(0.5) else examples.retimed(example)
    samples, label = example.samples, NOISE if kind == "none" else ORGANISED
    if kind == "noisy":
        band = signal.butter(1, [2, 25], "bandpass", fs=example.rate_hz)
        noise, loudness = examples.noise(example.times_s), examples.spread(0.3, 5)
        ecg_size, noise_size = (signal.lfilter(*band, x - x[0]).std() for x in (samples, noise))
        samples, label = samples + loudness * ecg_size / noise_size * noise, NOISE if loudness > 1.2 else ORGANISED
    return labelled(server.rows(example.rate_hz, samples)[::2], label, 1)


@dataclass
class Model:
    network: MLPClassifier
    mean: Table
    deviation: Table


def fit(table: Table, epochs: int) -> Model:
    features = table[:, :FEATURES]
    mean, deviation = features.mean(axis=0), features.std(axis=0) + 0.01
    network = MLPClassifier(HIDDEN, alpha=0.05, batch_size=512, random_state=1)
    for done in range(epochs):
        network.learning_rate_init = 0.006 * (1 - done / epochs) ** 2 + 5e-5
        # A new learning rate takes effect only with a new optimiser.
        vars(network).pop("_optimizer", None)
        network.partial_fit((features - mean) / deviation, table[:, -2], table[:, -1], classes=range(4))
    return Model(network, mean, deviation)


def validate(server: Server, model: Model, path: Path) -> None:
    """The network alone, without the VT that beat classes find."""
    record = wfdb.rdrecord(str(path))
    chances = np.zeros((record.n_sig, int(record.sig_len / record.fs), 4))
    for lead, samples in zip(chances, np.nan_to_num(record.p_signal.T), strict=True):
        rows = server.rows(record.fs, samples)
        lead[rows[:, 0].astype(int)] = model.network.predict_proba((rows[:, 1:] - model.mean) / model.deviation)
    trust = 1 - 0.8 * chances[..., NOISE]
    fused = (trust * chances[..., VT:].sum(axis=2)).sum(axis=0) / trust.sum(axis=0)
    active, raised, is_on = [], [], False
    for second, chance in enumerate(np.convolve(fused, np.ones(SECONDS) / SECONDS)):
        raised += [second + DELAY_S] * (not is_on and bool(chance > RAISE))
        is_on = bool(chance > (HOLD if is_on else RAISE))
        active += [second + DELAY_S] * is_on
    caught = [any(SHORTEST_S < at_s - onset_s <= WITHIN_S for at_s in active) for onset_s in onsets(path)]
    true = spans(path, FIBRILLATION | {"VT"})
    false = sum(not any(a <= at_s <= b + LOOK_BACK_S for a, b in true) for at_s in raised)
    if caught or false:
        print(f"{path.name}: caught {sum(caught)} of {len(caught)} onsets, {false} false alarms", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with mitdb, qtdb, ludb, nstdb and vfdb")
    parser.add_argument("--examples", type=int, default=2500)
    parser.add_argument("--epochs", type=int, default=14)
    parser.add_argument("--folds", type=int, default=0, help="also cross-validate by vfdb record")
    parser.add_argument("--out", type=Path, default=ROOT / "dsp/core/src/fibrillation/weights.bin")
    args = parser.parse_args()

    server, examples = Server("fibrillation_rows", 1 + FEATURES), Examples(args.data, seed=1)
    common = [made_up(server, examples) for _ in range(args.examples)]
    common += [part for path in records(args.data, "mitdb", held_out=False) for part in real(server, examples, path)]
    paths = sorted(path.with_suffix("") for path in (args.data / "vfdb").glob("*.atr"))
    own = {path: np.concatenate(list(real(server, examples, path))) for path in paths}
    model = fit(np.concatenate([*common, *own.values()]), args.epochs)
    pack_fitted(model.network, model.mean, model.deviation).tofile(args.out)
    for fold in range(args.folds):
        held_out = paths[fold :: args.folds]
        model = fit(np.concatenate([*common, *(own[path] for path in paths if path not in held_out)]), args.epochs)
        for path in held_out:
            validate(server, model, path)


if __name__ == "__main__":
    main()
