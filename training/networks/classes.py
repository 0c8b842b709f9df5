"""Trains the network that scores the classes of a beat, on the beats that the real detector finds."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scoring.alarms import spans
from scoring.classes import N, Q, V

from .class_examples import UNLABELLED, Example, Examples
from .labels import diagnoses, matches, read_samples
from .manifest import Data
from .perceptron import Perceptron, Schedule, one_of
from .server import Server, Table
from .signals import Array
from .simulator import simulate

EXAMPLES = 24000
ARTEFACT = Q + 1
# So many of an example's beats are kept for each answer, so that a long one does not outweigh a short one.
KEPT = [36, 14, 14, 8, 10, 6]
# Added to the scores, since the examples hold far more abnormal beats than people do.
PRIORS = [0.0, -0.1, -0.7, -0.7, -1.0, -0.7]
# For each of the simulator's rhythms in which all beats have one class: that class, its rates, and how many examples.
SIMULATED = {
    "vt": (V, (125, 250), 700),
    "paced": (Q, (50, 110), 500),
    "sinus": (N, (40, 220), 300),
    "exercise": (N, (60, 140), 200),
    "flutter": (N, (70, 160), 100),
}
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


def all_of_class(server: Server, kind: int, lead: Array, rate_hz: float) -> Example:
    beats_s = describe(server, Example(np.array([lead, lead]), rate_hz, np.zeros(0), np.zeros(0, np.int64)))[0]
    return Example(lead[None], rate_hz, beats_s, np.full(len(beats_s), kind), is_complete=False)


def from_the_first_beat(data: Data, server: Server, examples: Examples) -> Iterator[Example]:
    """Rhythms with no other shape before them to compare with, so that width and rate must tell."""
    random = examples.random
    for rhythm, (kind, rates_bpm, count) in SIMULATED.items():
        for _ in range(count):
            rate_hz, index = examples.spread(120, 500), random.choice([0, 1, 1, 2, int(random.integers(12))])
            [lead] = simulate(server, random, rhythm, random.uniform(*rates_bpm), [index], rate_hz)
            yield examples.roughened(all_of_class(server, kind, lead, rate_hz), moving=0.03)
    for path in data.records("vfdb", "fit"):
        leads, rate_hz = read_samples(path)
        long = [(start_s, end_s) for start_s, end_s in spans(path, {"VT"}) if end_s - start_s > 10]
        for start_s, end_s in random.choice(long, 50) if long else []:
            first = int(random.uniform(start_s + 1, min(end_s, leads.shape[1] / rate_hz) - 9) * rate_hz)
            lead = examples.one_lead(leads[:, first : first + int(8 * rate_hz)])
            yield examples.roughened(all_of_class(server, V, lead, rate_hz), moving=0)


def gather(data: Data, server: Server) -> Table:
    examples = Examples(data, seed=4)
    parts = [labelled(server, examples, examples.next()) for _ in range(EXAMPLES)]
    parts += [labelled(server, examples, it) for it in normal_records(data, server, examples)]
    examples = Examples(data, seed=5)
    parts += [labelled(server, examples, it) for it in from_the_first_beat(data, server, examples)]
    return np.concatenate(parts)


def fit(server: Server, table: Table) -> Perceptron:
    network = Perceptron(server.sizes, table[:, :-1])
    schedule = Schedule(epochs=8, learning_rate=0.004, weight_decay=0.1, jitter=0.2)
    network.fit(table[:, :-1], table[:, -1], np.ones(len(table), np.float32), one_of, schedule)
    network.shift(PRIORS)
    return network


def train(data: Data, server: Server) -> None:
    server.save(fit(server, gather(data, server)).packed(), "classes")
