"""Trains the network that scores beat candidates.

Some features depend on the detector's own earlier verdicts. So training goes in rounds: the real detector runs with
the weights so far, and the network is fitted to the right answers in the states that it got into.
"""

import numpy as np
from numpy.typing import NDArray
from scoring.beats import TOLERANCE_S

from .detector_examples import DetectorExamples
from .manifest import Data
from .perceptron import Perceptron, Schedule, each_of
from .server import Server, Table
from .signals import Example

POSITION, HEIGHT, SCORE, FIRST_FEATURE = range(4)
LABEL, WEIGHT = -2, -1
# The examples that each round adds. The early rounds only have to get the detector into likely states.
ROUNDS = [400, 800, 1500, 3000, 6000, 14000, 18000, 20000, 22000]
# A round is fitted to the candidates of so many of the last rounds.
KEPT_ROUNDS = 4
EPOCHS, LAST_EPOCHS = 2, 20
# Only this share of the easy candidates is kept, and weighs more to make up for some of that.
EASY_SHARE = 0.1
EASY_WEIGHT = 5.0
EASY_SCORE = 5.0
# Noise offers thousands of tries an hour, and each false beat in it would put off an asystole alarm.
NO_HEART_WEIGHT = 4.0


def threshold_rule(sizes: list[int]) -> Table:
    """Weights to start from: a beat is a candidate that is high for its surroundings, by the first two features."""
    weights = [np.eye(sizes[i], sizes[i + 1], dtype=np.float32) for i in range(3)]
    biases = [np.zeros(size, np.float32) for size in sizes[1:]]
    weights[2][:2, 0], biases[2][0] = (20, -10), -4
    return np.concatenate([part.ravel() for layer in zip(biases, weights, strict=True) for part in layer])


def labels(example: Example, rows: Table) -> NDArray[np.int8]:
    """1 for the candidate that best stands for each true beat, 0 for a false one, −1 where either verdict will do."""
    times_s = rows[:, POSITION] / example.rate_hz
    result = np.zeros(len(rows), np.int8)
    if len(rows) and len(example.truth.beats_s):
        distance_s = np.abs(times_s[None, :] - example.truth.beats_s[:, None].astype(np.float32))
        claim = rows[:, HEIGHT] * np.exp(-(np.minimum(distance_s / 0.08, 3) ** 2)) * (distance_s < TOLERANCE_S - 0.02)
        result[distance_s.min(axis=0) < 0.09] = -1
        result[claim.argmax(axis=1)[claim.max(axis=1) > 0]] = 1
    for start_s, end_s in example.truth.flutter_s:
        result[(times_s >= start_s) & (times_s <= end_s)] = -1
    return result


def gather(server: Server, weights: Table, examples: DetectorExamples, count: int) -> Table:
    """Rows of features, label and weight."""
    parts, packed = [], server.pack(weights)
    for _ in range(count):
        example = examples.next()
        rows = server.ask(packed, [example.rate_hz], example.samples)[0].reshape(-1, FIRST_FEATURE + server.sizes[0])
        label = labels(example, rows)
        is_easy = rows[:, SCORE] * (2 * label - 1) > EASY_SCORE
        was_asked = np.isfinite(rows[:, FIRST_FEATURE:]).all(axis=1)
        keep = was_asked & (label >= 0) & (~is_easy | (examples.random.random(len(rows)) < EASY_SHARE))
        weight = np.where(is_easy, EASY_WEIGHT, 1) * (1 if len(example.truth.beats_s) else NO_HEART_WEIGHT)
        parts.append(np.column_stack([rows[keep, FIRST_FEATURE:], label[keep], weight[keep]]).astype(np.float32))
    return np.concatenate(parts)


def train(data: Data, server: Server) -> None:
    examples, weights = DetectorExamples(data, seed=1), threshold_rule(server.sizes)
    network: Perceptron | None = None
    recent: list[Table] = []
    for done, count in enumerate(ROUNDS, start=1):
        recent = [*recent[1 - KEPT_ROUNDS :], gather(server, weights, examples, count)]
        table = np.concatenate(recent)
        network = network or Perceptron(server.sizes, table[:, :LABEL])
        schedule = Schedule(LAST_EPOCHS if done == len(ROUNDS) else EPOCHS, learning_rate=0.005, batch=1024)
        network.fit(table[:, :LABEL], table[:, LABEL], table[:, WEIGHT], each_of, schedule)
        weights = network.packed()
        print(f"round {done} of {len(ROUNDS)}: {len(table)} candidates", flush=True)
    server.save(weights, "beats")
