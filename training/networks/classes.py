"""Trains the network that scores the classes of a beat, on the beats that the real detector finds."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scoring.classes import N, Q

from .class_examples import UNLABELLED, Example, Examples
from .labels import diagnoses, matches, read_samples
from .manifest import Data
from .perceptron import Perceptron, Schedule, one_of
from .server import Server, Table
from .signals import Array

EXAMPLES = 24000
ARTEFACT = Q + 1
# So many of an example's beats are kept for each answer, so that a long one does not outweigh a short one.
KEPT = [36, 14, 14, 8, 10, 6]
# Added to the scores, since the examples hold far more abnormal beats than people do.
PRIORS = [0.0, -0.5, -0.5, -0.7, -1.0, -0.7]
# Chapman's codes for early, escape and paced beats, pre-excitation, and tachycardias that are not sinus.
ABNORMAL_BEATS = {
    *("17338001", "284470004", "251173003", "11157007", "251180001", "75532003", "13640000", "251164006", "426995002"),
    *("10370003", "74390002", "195060002", "426761007", "713422000", "233896004", "233897008", "27885002", "195101003"),
}


def describe(server: Server, example: Example) -> tuple[Array, Table]:
    beats_s, rows = server.ask(example.rate_hz, *example.leads)
    return beats_s.astype(np.float64), rows.reshape(-1, server.sizes[0])


def labelled(server: Server, examples: Examples, example: Example) -> Table:
    """Rows of features and the answer."""
    found_s, features = describe(server, example)
    unmatched = ARTEFACT if example.is_complete else UNLABELLED
    answers = np.r_[example.classes, unmatched][matches(found_s, example.beats_s)]
    order = examples.random.permutation(np.flatnonzero(np.isfinite(features[:, 0])))
    kept = np.concatenate([order[answers[order] == answer][:limit] for answer, limit in enumerate(KEPT)])
    return np.column_stack([features[kept], answers[kept]]).astype(np.float32)


def normal_records(data: Data, server: Server, examples: Examples) -> Iterator[Example]:
    """Many people whose labels rule out abnormal beats. The beats are the detector's, so they are model-labelled."""
    for database in ("chapman", "cinc2017"):
        for path in data.records(database, "fit"):
            if diagnoses(path) & ABNORMAL_BEATS if database == "chapman" else data.label(path) != "N":
                continue
            leads, rate_hz = read_samples(path)
            clearest = leads[[min(1, len(leads) - 1)] * 2]
            beats_s = describe(server, Example(clearest, rate_hz, np.zeros(0), np.zeros(0, np.int64)))[0]
            if database == "cinc2017" and len(beats_s) > 8:
                # A hand-held record has bursts of noise, whose false beats are out of step.
                in_step = abs(np.log(np.diff(beats_s) / np.median(np.diff(beats_s)))) < 0.25
                beats_s = beats_s[1:-1][in_step[:-1] & in_step[1:]]
            record = Example(leads, rate_hz, beats_s, np.full(len(beats_s), N), is_complete=False)
            for version in range(10 if database == "chapman" else 5):
                lead = examples.one_lead(leads) if len(leads) > 1 else leads[0]
                yield examples.roughened(replace(record, leads=lead[None]), moving=0.3 if version else 0)


def gather(data: Data, server: Server) -> Table:
    examples = Examples(data, seed=4)
    parts = [labelled(server, examples, examples.next()) for _ in range(EXAMPLES)]
    return np.concatenate([*parts, *(labelled(server, examples, it) for it in normal_records(data, server, examples))])


def fit(server: Server, table: Table) -> Perceptron:
    network = Perceptron(server.sizes, table[:, :-1])
    schedule = Schedule(epochs=8, learning_rate=0.004, weight_decay=0.1, jitter=0.2)
    network.fit(table[:, :-1], table[:, -1], np.ones(len(table), np.float32), one_of, schedule)
    network.shift(PRIORS)
    return network


def train(data: Data, server: Server) -> None:
    server.save(fit(server, gather(data, server)).packed(), "classes")
