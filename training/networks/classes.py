"""Trains the network that scores beat classes, and writes dsp/core/src/classes/weights.bin.

Needs scikit-learn, and `cargo build --release --example class_rows`.
"""

import argparse
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from class_examples import FOLDS, Example, Examples
from numpy.typing import NDArray
from scoring.classes import Classes, Confusion, N, Q, report
from sklearn.neural_network import MLPClassifier
from training import ROOT, Server, Table

FEATURES = 93
HIDDEN = (96, 32)
EPOCHS = 6
# So that a long example does not outweigh a short one.
NORMAL_BEATS_KEPT, OTHER_BEATS_KEPT = 30, 14
# In standard deviations. It keeps the network from knowing patients by their details.
JITTER = 0.3
# Added to the scores, since the examples hold far more abnormal beats than patients do.
PRIORS = np.array([0, 0, -0.7, -0.5, -1.0], np.float32)


@dataclass(frozen=True)
class Rows:
    features: Table
    classes: Classes
    folds: NDArray[np.int64]


def describe(server: Server, example: Example) -> Table:
    return server.rows([example.rate_hz], example.leads[0], example.beats_s * example.rate_hz)


def gather(server: Server, examples: Examples, count: int) -> Rows:
    parts: list[tuple[Table, Classes, NDArray[np.int64]]] = []
    while len(parts) < count:
        example = examples.next()
        if len(example.beats_s):
            features = describe(server, example)
            order = examples.random.permutation(np.flatnonzero(np.isfinite(features[:, 0])))
            limits = [NORMAL_BEATS_KEPT if kind == N else OTHER_BEATS_KEPT for kind in range(Q + 1)]
            kept = np.concatenate([order[example.classes[order] == kind][:limit] for kind, limit in enumerate(limits)])
            parts.append((features[kept], example.classes[kept], np.full(len(kept), example.folds)))
    return Rows(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def fit(features: Table, classes: Classes) -> list[Table]:
    """For each layer, a row of biases and then a row of weights for each input."""
    mean, deviation = features.mean(axis=0), features.std(axis=0) + 0.01
    scaled, random = (features - mean) / deviation, np.random.default_rng(1)
    network = MLPClassifier(HIDDEN, alpha=0.05, batch_size=512, random_state=1)
    for epoch in range(EPOCHS):
        network.learning_rate_init = 0.004 * (1 - epoch / EPOCHS) ** 2
        # A new learning rate takes effect only with a new optimiser.
        vars(network).pop("_optimizer", None)
        jitter = (random.random(scaled.shape, np.float32) - 0.5) * (JITTER * 12**0.5)
        network.partial_fit(scaled + jitter, classes, classes=range(Q + 1))
    layers = [np.vstack(layer) for layer in zip(network.intercepts_, network.coefs_, strict=True)]
    layers[0][1:] /= deviation[:, None]
    layers[0][0] -= mean @ layers[0][1:]
    layers[-1][0] += PRIORS
    # Weight decay leaves unused weights denormal, which is slow.
    return [np.where(abs(layer) < 1e-6, 0, layer) for layer in layers]


def scores(layers: list[Table], values: Table) -> Table:
    for layer in layers[:-1]:
        values = np.maximum(values @ layer[1:] + layer[0], 0)
    result: Table = values @ layers[-1][1:] + layers[-1][0]
    return result


def confusion(truth: Classes, votes: Table) -> Confusion:
    verdicts = np.where(np.isnan(votes[:, 0]), Q, votes.argmax(axis=1))
    return np.bincount(6 * truth + verdicts, minlength=36).reshape(6, 6)


def cross_validate(server: Server, examples: Examples, rows: Rows) -> None:
    unseen = {1 << fold: rows.folds & 1 << fold == 0 for fold in range(FOLDS)}
    networks = {fold: fit(rows.features[kept], rows.classes[kept]) for fold, kept in unseen.items()}
    for database in ("mitdb", "qtdb"):
        print(f"{database}: first lead, reference beats, each record by a network that never saw it")
        records = examples.real[database].items()
        report({name: confusion(it.classes, scores(networks[it.folds], describe(server, it))) for name, it in records})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with PhysioNet's mitdb, qtdb, ludb and nstdb")
    parser.add_argument("--examples", type=int, default=12000)
    parser.add_argument("--cross-validate", action="store_true", help="report on unseen records, and write nothing")
    parser.add_argument("--out", type=Path, default=ROOT / "dsp/core/src/classes/weights.bin")
    args = parser.parse_args()

    server, examples = Server("class_rows", FEATURES), Examples(args.data, seed=1)
    rows = gather(server, examples, args.examples)
    if args.cross_validate:
        cross_validate(server, examples, rows)
    else:
        np.concatenate([layer.ravel() for layer in fit(rows.features, rows.classes)]).astype("<f4").tofile(args.out)


if __name__ == "__main__":
    main()
