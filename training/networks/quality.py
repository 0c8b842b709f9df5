"""Trains the network that tells noisy seconds from good ones, and writes dsp/core/src/quality/weights.bin.

Most labels come from mixing: a second is noisy if the noise that was added to it is large beside the QRS.

Needs scikit-learn, and `cargo build --release --example quality_rows`.
"""

import argparse
import csv
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import wfdb
from detector_examples import Array, Example, Examples, records
from numpy.typing import ArrayLike
from scipy import signal
from sklearn.neural_network import MLPClassifier
from training import ROOT, Server, Table, pack_fitted

FEATURES = 37
HIDDEN = (32, 16)
# For two bands, in Hz: the root mean square of noise, as a share of the QRS, that makes a second noisy.
NOISY_SHARES = {(1, 30): 0.11, (5, 30): 0.06}
# Below this part of those shares a second is good. In between, either verdict will do.
GOOD_PART = 0.5
# A good second that is called noisy hides a rhythm, which is the worse mistake.
GOOD_WEIGHT = 1.5


def labelled(rows: Table, noisy: ArrayLike, weight: ArrayLike) -> Table:
    """Rows of features, label and weight. The last two are given for each second, or once for all."""
    seconds = rows[:, 0].astype(int)
    columns = [np.asarray(x)[seconds] if np.ndim(x) else np.full(len(rows), x) for x in (noisy, weight)]
    table: Table = np.column_stack([rows[:, 1:], *columns]).astype(np.float32)
    return table[table[:, -1] > 0]


def qrs_size(example: Example) -> float:
    around = (example.truth.beats_s[:, None] + np.linspace(-0.08, 0.08, 41)) * example.rate_hz
    return float(np.median(np.ptp(example.samples[np.clip(around.astype(int), 0, len(example.samples) - 1)], axis=1)))


def loudness(noise: Array, rate_hz: float) -> Array:
    """For each second, 1 where noise beside a QRS of size 1 starts to be too much."""
    starts = (np.arange(int(len(noise) / rate_hz) + 1) * rate_hz).astype(int)
    starts = starts[starts < len(noise)]
    levels = []
    for band, share in NOISY_SHARES.items():
        passed = signal.lfilter(*signal.butter(1, band, "bandpass", fs=rate_hz), noise - noise[0])
        levels.append(np.sqrt(np.add.reduceat(passed**2, starts) / rate_hz) / share)
    return np.asarray(np.max(levels, axis=0))


def mixed(server: Server, examples: Examples) -> Table:
    kind = examples.random.choice(["mitdb", "qtdb", "ludb", "drawn"], p=[0.45, 0.15, 0.22, 0.18])
    example = examples.drawn() if kind == "drawn" else examples.piece(kind)
    if kind != "drawn" and examples.chance(0.15):
        example = examples.retimed(example)
    if len(example.truth.beats_s) < 2:
        return np.zeros((0, FEATURES + 2), np.float32)
    if examples.chance(0.04):
        example = replace(example, samples=np.minimum(example.samples, np.percentile(example.samples, 98)))
    clean, times_s, rate_hz = example.samples / qrs_size(example), example.times_s, example.rate_hz
    if examples.chance(0.1):
        clean = clean + examples.spread(0.05, 0.6) * np.sin(times_s * examples.spread(0.6, 3))
    if examples.chance(0.4):
        return labelled(server.rows(rate_hz, clean, clean), 0, GOOD_WEIGHT)
    noise = examples.noise(times_s)
    noise *= examples.spread(0.2, 6) / np.median(loudness(noise, rate_hz))
    if examples.chance(0.4):
        noise *= np.clip(4 * np.sin(times_s * examples.spread(0.3, 1.5)) - examples.random.uniform(0, 3), 0, 1)
    if examples.chance(0.08):
        # This lead has no ECG, though another may.
        return labelled(server.rows(rate_hz, clean, examples.noise(times_s)), 1, 1)
    level = loudness(noise, rate_hz)
    rows = server.rows(rate_hz, clean if examples.chance(0.25) else clean + noise, clean + noise)
    return labelled(rows, level > 1, (level > 1) + GOOD_WEIGHT * (level < GOOD_PART))


def heartless(server: Server, examples: Examples) -> Table:
    example = examples.no_heart()
    return labelled(server.rows(example.rate_hz, example.samples, example.samples), 1, 1)


def hand_held(server: Server, folder: Path) -> Iterator[Table]:
    """Every other record. A label is for the whole record, and many good ones start badly."""
    for row in list(csv.DictReader((folder / "labels.csv").read_text().splitlines()))[::2]:
        record = wfdb.rdrecord(str(folder / row["record"]))
        rows = server.rows(record.fs, record.p_signal, record.p_signal)
        yield labelled(rows, 1, 2) if row["label"] == "~" else labelled(rows[rows[:, 0] >= 5], 0, 0.5)


def tachycardias(server: Server, data: Path) -> Iterator[Table]:
    """Ventricular tachycardia, which is rare elsewhere, and looks most like noise."""
    for path in records(data, "vfdb", held_out=False):
        record, marks = wfdb.rdrecord(str(path)), wfdb.rdann(str(path), "atr")
        is_vt = np.array([False] + [note.rstrip("\0") == "(VT" for note in marks.aux_note])
        weight = is_vt[np.searchsorted(marks.sample / record.fs, np.arange(record.sig_len / record.fs) + 0.5)]
        for lead in record.p_signal.T:
            yield labelled(server.rows(record.fs, lead, lead), 0, GOOD_WEIGHT * weight)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with mitdb, qtdb, ludb, nstdb, vfdb and cinc2017")
    parser.add_argument("--examples", type=int, default=4000)
    parser.add_argument("--epochs", type=int, default=24)
    parser.add_argument("--out", type=Path, default=ROOT / "dsp/core/src/quality/weights.bin")
    args = parser.parse_args()

    server, examples = Server("quality_rows", 1 + FEATURES), Examples(args.data, seed=1)
    parts = [(heartless if examples.chance(0.1) else mixed)(server, examples) for _ in range(args.examples)]
    table = np.concatenate([*parts, *hand_held(server, args.data / "cinc2017"), *tachycardias(server, args.data)])
    features, noisy, weight = table[:, :FEATURES], table[:, -2], table[:, -1]
    mean, deviation = features.mean(axis=0), features.std(axis=0) + 0.01
    network = MLPClassifier(HIDDEN, alpha=0.02, batch_size=512, random_state=1)
    for done in range(args.epochs):
        network.learning_rate_init = 0.006 * (1 - done / args.epochs) ** 2 + 5e-5
        # A new learning rate takes effect only with a new optimiser.
        vars(network).pop("_optimizer", None)
        network.partial_fit((features - mean) / deviation, noisy, weight, classes=[0, 1])
    pack_fitted(network, mean, deviation).tofile(args.out)
    called = network.predict((features - mean) / deviation)
    print(f"{len(table)} seconds; called noisy: {called[noisy == 1].mean():.1%} of the noisy ones,", end=" ")
    print(f"{called[noisy == 0].mean():.1%} of the good ones")


if __name__ == "__main__":
    main()
