"""Trains the three networks that mark P, QRS and T, and writes dsp/core/src/waves/weights.bin.

With --hold-out it leaves out each third of the records in turn, prints the errors on those, and writes nothing.
"""

import argparse
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from wave_examples import (
    CELLS,
    CINC,
    LUDB,
    QRS,
    QTDB,
    Array,
    Beats,
    Examples,
    Indices,
    P,
    T,
    cut,
    read_beats,
    read_noise,
    signed_size,
    slopes,
    window_s,
)

ROOT = Path(__file__).resolve().parents[1]
STRIDE, WIDTH = 4, 16
PLACES = CELLS // STRIDE
DILATIONS = (1, 3, 7)
INPUT_GAIN = 3.0
PRESENCE = 3 * STRIDE
BATCH = 64


class Network:
    """The twin of dsp/core/src/waves/network.rs. Activations go by place, example and channel."""

    def __init__(self) -> None:
        random = np.random.default_rng(1)
        self.weights: list[Array] = []
        for inputs, deviation in ((WIDTH, 0.3), *[(3 * WIDTH, 0.12)] * len(DILATIONS), (WIDTH, 0.1)):
            self.weights += [np.zeros(WIDTH, "f"), random.normal(0, deviation, (inputs, WIDTH)).astype("f")]
        self.weights.append(np.zeros((PLACES, 1, WIDTH), "f"))

    def forward(self, slopes: Array) -> tuple[Array, Array]:
        """The scores by example, mark and cell, and the log-odds that the wave is there."""
        count, leads, _ = slopes.shape
        padded = np.zeros((count, leads, CELLS + WIDTH - STRIDE), "f")
        padded[:, :, (WIDTH - STRIDE) // 2 :][:, :, :CELLS] = INPUT_GAIN * slopes
        self.patches = sliding_window_view(padded, WIDTH, 2)[:, :, ::STRIDE].transpose(1, 2, 0, 3).reshape(-1, WIDTH)
        self.by_lead = (self.patches @ self.weights[1] + self.weights[0]).reshape(leads, PLACES, count, WIDTH)
        self.pooled = np.maximum(self.by_lead.max(axis=0), 0)
        state = 2 * self.pooled / (1 + self.pooled) + self.weights[-1]
        self.trail = []
        for layer, reach in enumerate(DILATIONS, 1):
            before, here, after = self.weights[2 * layer + 1].reshape(3, WIDTH, WIDTH)
            state, step = state.reshape(-1, WIDTH), reach * count
            sums = state @ here + self.weights[2 * layer]
            sums[step:] += state[:-step] @ before
            sums[:-step] += state[step:] @ after
            self.trail.append((state, sums > 0))
            state = state + np.maximum(sums, 0)
        self.state = state
        out = (state @ self.weights[-2] + self.weights[-3]).reshape(PLACES, count, WIDTH)
        scores = out[:, :, :PRESENCE].reshape(PLACES, count, 3, STRIDE).transpose(1, 2, 0, 3)
        return scores.reshape(count, 3, CELLS), out[:, :, PRESENCE].mean(axis=0)

    def gradients(self, slopes: Array, cells: Array, present: Array) -> list[Array]:
        """Of the cross-entropy against a narrow bell around each mark."""
        count, (scores, odds) = len(slopes), self.forward(slopes)
        bell = softmax(-0.3 * (np.arange(CELLS, dtype="f") - np.nan_to_num(cells)[:, :, None]) ** 2)
        errors = (softmax(scores) - bell) * np.isfinite(cells)[:, :, None]
        out = np.zeros((PLACES, count, WIDTH), "f")
        out[:, :, :PRESENCE] = errors.reshape(count, 3, PLACES, STRIDE).transpose(2, 0, 1, 3).reshape(PLACES, count, -1)
        out[:, :, PRESENCE] = 2 * np.nan_to_num(0.5 + 0.5 * np.tanh(odds / 2) - present) / PLACES
        flat, ones = out.reshape(-1, WIDTH), np.ones(PLACES * count, "f")
        found, back = [ones @ flat, self.state.T @ flat], flat @ self.weights[-2].T
        for layer in range(len(DILATIONS), 0, -1):
            before, here, after = self.weights[2 * layer + 1].reshape(3, WIDTH, WIDTH)
            (state, active), step = self.trail[layer - 1], DILATIONS[layer - 1] * count
            sums = back * active
            taps = [state[:-step].T @ sums[step:], state.T @ sums, state[step:].T @ sums[:-step]]
            found = [ones @ sums, np.concatenate(taps), *found]
            back += sums @ here.T
            back[:-step] += sums[step:] @ before.T
            back[step:] += sums[:-step] @ after.T
        back = back.reshape(PLACES, count, WIDTH)
        first = ((self.by_lead == self.pooled) * (2 * back / (1 + self.pooled) ** 2)).reshape(-1, WIDTH)
        return [first.sum(axis=0), self.patches.T @ first, *found, back.sum(axis=1, keepdims=True)]

    def fit(self, examples: Examples, steps: int) -> None:
        """Adam, with weight decay."""
        moments = [(np.zeros_like(it), np.zeros_like(it)) for it in self.weights]
        for step in range(steps):
            if step % 16 == 0:
                batches = [examples.batch(4 * BATCH, leads) for leads in (1, 2, 1, 4 if step % 32 else 2)]
            batch = (part[step // 4 % 4 :: 4] for part in batches[step % 4])
            rate = 0.012 * min((step + 1) / 200, 1 - step / steps)
            for weight, gradient, (mean, square) in zip(self.weights, self.gradients(*batch), moments, strict=True):
                mean += 0.1 * (gradient - mean)
                square += 0.01 * (gradient**2 - square)
                weight -= rate * (mean / (np.sqrt(square) + 1e-6) + 0.03 * weight)

    def packed(self) -> Array:
        parts = [self.weights[0], INPUT_GAIN * self.weights[1], *self.weights[2:]]
        return np.concatenate([part.ravel() for part in parts])


def softmax(scores: Array) -> Array:
    shares: Array = np.exp(np.maximum(scores - scores.max(axis=2, keepdims=True), -30))
    shares /= shares.sum(axis=2, keepdims=True)
    return shares


def mark(
    network: Network, wave: int, beats: Beats, chosen: Indices, leads: list[int], qrs_s: Array
) -> tuple[Array, Array]:
    """The marks of a wave in seconds, and the log-odds that it is there."""
    places, rr_s = beats.places[chosen][:, leads], beats.rr_s[chosen]
    size = signed_size(cut(beats.samples, places, *window_s(QRS, qrs_s, rr_s)))
    start_s, end_s = window_s(wave, qrs_s, rr_s)
    scores, odds = network.forward(slopes(wave, cut(beats.samples, places, start_s, end_s), size))
    shares = np.maximum(1 + (scores - scores.max(axis=2, keepdims=True)) / 16, 0) ** 16
    cells = shares @ (np.arange(CELLS, dtype="f") + 0.5) / shares.sum(axis=2)
    return start_s[:, None] + cells / CELLS * (end_s - start_s)[:, None], odds


def train(beats: Beats, noise: Array, allowed: NDArray[np.bool_], steps: int) -> list[Network]:
    networks = [Network() for _ in range(3)]
    for wave in (QRS, P, T):
        networks[wave].fit(Examples(beats, noise, wave, allowed), steps)
        if wave == QRS:
            bare = np.flatnonzero(beats.source == CINC)
            beats.marks_s[bare, :, QRS] = mark(networks[QRS], QRS, beats, bare, [0], beats.rr_s)[0][:, None]
    return networks


def errors_ms(networks: list[Network], beats: Beats, chosen: Indices, leads: list[int]) -> Array:
    """By beat, wave and mark: NaN without a label, and infinite where the wave is not found."""
    qrs_s, _ = mark(networks[QRS], QRS, beats, chosen, leads, beats.rr_s)
    errors = np.zeros((len(chosen), 3, 3), "f")
    for wave, network in enumerate(networks):
        marks_s, odds = mark(network, wave, beats, chosen, leads, qrs_s)
        if wave == P:
            odds += 1 - 6 * np.minimum(np.abs(np.diff(np.log(beats.rr_s[chosen]))[:, 0]), 0.25)
        marks_s[odds < (-2 if wave == T else 0)] = np.inf
        errors[:, wave] = 1000 * (marks_s - beats.marks_s[chosen, leads[0], wave])
    return errors


def report(folds: list[tuple[list[Network], NDArray[np.bool_]]], beats: Beats) -> None:
    cases = {"qtdb, lead 1": (QTDB, [0]), "qtdb, both": (QTDB, [0, 1]), "ludb, lead I": (LUDB, [0])}
    for title, (source, leads) in (cases | {"ludb, lead II": (LUDB, [1])}).items():
        parts = [errors_ms(it, beats, np.flatnonzero(held & (beats.source == source)), leads) for it, held in folds]
        print(title, end=":")
        for name, column in {"P on": 0, "P end": 2, "QRS on": 3, "QRS end": 5, "T end": 8}.items():
            errors = np.concatenate(parts).reshape(-1, 9)[:, column]
            found = errors[np.abs(errors) <= 150]
            share = len(found) / (~np.isnan(errors)).sum()
            print(f"  {name} {share:.1%} {found.mean():.1f} ± {found.std():.1f}", end="")
        print(flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with PhysioNet's qtdb, ludb, nstdb and cinc2017")
    parser.add_argument("--steps", type=int, default=5000)
    parser.add_argument("--hold-out", action="store_true", help="each third in turn")
    parser.add_argument("--program", type=Path, default=ROOT / "target/release/isoline", help="finds the beats")
    args = parser.parse_args()
    beats, noise = read_beats(args.data, args.program), read_noise(args.data)
    if args.hold_out:
        thirds = [beats.record % 3 == third for third in range(3)]
        report([(train(beats, noise, ~held, args.steps), held) for held in thirds], beats)
    else:
        weights = np.concatenate([it.packed() for it in train(beats, noise, beats.record >= 0, args.steps)])
        # Denormal weights would slow the network down.
        np.where(np.abs(weights) < 1e-6, 0, weights).astype("<f4").tofile(ROOT / "dsp/core/src/waves/weights.bin")


if __name__ == "__main__":
    main()
