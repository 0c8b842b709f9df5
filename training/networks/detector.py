"""Trains the network that scores beat candidates, and writes dsp/core/src/beats/weights.bin.

Some features depend on the detector's own earlier verdicts. So training goes in rounds: the real detector runs with
the weights so far, and the network is fitted to the right answers in the states that it got into.

Needs scikit-learn, and `cargo build --release --example detector_rows`.
"""

import argparse
from pathlib import Path

import numpy as np
from detector_examples import Example, Examples, read_leads, records
from numpy.typing import NDArray
from scoring.beats import TOLERANCE_S, Score, score
from sklearn.neural_network import MLPClassifier
from training import ROOT, Server, Table, pack, pack_fitted, unpack_into

FEATURES = 88
HIDDEN = (64, 32)
POSITION, HEIGHT, SCORE, FIRST_FEATURE = range(4)
# Only this share of the easy candidates is kept, and weighs more to make up for it.
EASY_SHARE = 0.15
EASY_SCORE = 5.0


def threshold_rule() -> Table:
    """Weights to start from: a beat is a candidate that is high for its surroundings (features 0 and 1)."""
    sizes = (FEATURES, *HIDDEN, 1)
    weights: list[Table] = [np.eye(sizes[i], sizes[i + 1], dtype=np.float32) for i in range(3)]
    biases: list[Table] = [np.zeros(size, np.float32) for size in sizes[1:]]
    weights[2][:2, 0], biases[2][0] = (20, -10), -4
    return pack(biases, weights)


def labels(example: Example, rows: Table) -> NDArray[np.int8]:
    """1 for the candidate that best stands for each true beat, 0 for a false one, −1 where either verdict will do."""
    times_s = rows[:, POSITION] / example.rate_hz
    result = np.zeros(len(rows), np.int8)
    if len(rows) and len(example.truth.beats_s):
        distance_s = np.abs(times_s[None, :] - example.truth.beats_s[:, None])
        claim = rows[:, HEIGHT] * np.exp(-((distance_s / 0.08) ** 2)) * (distance_s < TOLERANCE_S - 0.02)
        result[distance_s.min(axis=0) < 0.09] = -1
        result[claim.argmax(axis=1)[claim.max(axis=1) > 0]] = 1
    for start_s, end_s in example.truth.flutter_s:
        result[(times_s >= start_s) & (times_s <= end_s)] = -1
    return result


def gather(detector: Server, weights: Table, examples: Examples, count: int) -> Table:
    """Rows of features, label and weight."""
    parts = []
    for _ in range(count):
        example = examples.next()
        rows = detector.rows(weights, example.rate_hz, example.samples)
        label = labels(example, rows)
        easy = rows[:, SCORE] * (2 * label - 1) > EASY_SCORE
        was_asked = np.isfinite(rows[:, FIRST_FEATURE])
        keep = was_asked & (label >= 0) & (~easy | (examples.random.random(len(rows)) < EASY_SHARE))
        weight = np.where(easy, 1 / EASY_SHARE, 1)
        parts.append(np.c_[rows[:, FIRST_FEATURE:], label, weight][keep].astype(np.float32))
    return np.concatenate(parts)


def evaluate(detector: Server, weights: Table, examples: list[Example]) -> Score:
    total = Score()
    for example in examples:
        rows = detector.rows(weights, example.rate_hz, example.samples)
        total += score(example.truth, rows[rows[:, SCORE] > 0, POSITION].astype(np.float64) / example.rate_hz)
    return total


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with PhysioNet's mitdb, qtdb, ludb and nstdb")
    parser.add_argument("--rounds", type=int, default=12)
    parser.add_argument("--examples", type=int, default=3000, help="in each round")
    parser.add_argument("--out", type=Path, default=ROOT / "dsp/core/src/beats/weights.bin")
    parser.add_argument("--start", type=Path, help="weights to go on from, in fewer rounds than a fresh start needs")
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()

    detector, examples = Server("detector_rows", FIRST_FEATURE + FEATURES), Examples(args.data, args.seed)
    held_out = {
        name: [read_leads(path)[0] for path in records(args.data, name, held_out=True)]
        for name in ("mitdb", "qtdb", "ludb")
    }
    weights = np.fromfile(args.start, "<f4") if args.start else threshold_rule()
    table = gather(detector, weights, examples, args.examples // 3)
    mean, deviation = table[:, :FEATURES].mean(axis=0), table[:, :FEATURES].std(axis=0) + 0.02
    network = MLPClassifier(HIDDEN, alpha=0.01, batch_size=512, random_state=1)
    if args.start:
        network.partial_fit(table[:512, :FEATURES], table[:512, -2], classes=[0, 1])
        unpack_into(network, weights, mean, deviation)
    recent: list[Table] = []
    for done in range(args.rounds):
        if done or args.start:
            recent = [*recent[-4:], gather(detector, weights, examples, args.examples)]
            table = np.concatenate(recent)
        network.learning_rate_init = (0.0015 if args.start else 0.003) * (1 - done / args.rounds) ** 2 + 5e-5
        # A new learning rate takes effect only with a new optimiser.
        vars(network).pop("_optimizer", None)
        for _ in range(2):
            network.partial_fit((table[:, :FEATURES] - mean) / deviation, table[:, -2], table[:, -1], classes=[0, 1])
        weights = pack_fitted(network, mean, deviation)
        weights.tofile(args.out)
        results = (f"{name} {evaluate(detector, weights, leads).f1_pct:.3f}" for name, leads in held_out.items())
        print(f"round {done + 1}, {len(table)} candidates; held-out F1 %:", ", ".join(results), flush=True)


if __name__ == "__main__":
    main()
