"""Fits the network of dsp/core/src/af/mod.rs, after scoring it on records that it was not fitted on.

Usage: train_af.py DATA ISOLINE, where DATA holds afdb, mitdb and cinc2017. `signs` and `inputs` mirror af.rs.
"""

import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import wfdb
from numpy.typing import NDArray
from scoring.beats import BEAT_SYMBOLS
from scoring.rhythm import af_spans, inside
from sklearn.neural_network import MLPClassifier

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

WEIGHTS = Path(__file__).resolve().parents[1] / "dsp/core/src/af/weights.bin"
BLOCK, REACHES, LAGS, HIDDEN = 4, (1, 7), 8, 16
LARGEST_ODDS, SWITCH_COST = 4.0, 6.0
FOLDS = 3
RANDOM = np.random.default_rng(0)


@dataclass(frozen=True)
class Series:
    """Each interval, whether it is in AF, and whether it begins or ends at a ventricular beat."""

    source: str
    name: str
    rr_s: Floats
    af: Flags
    ventricular: Flags


def signs(rr_s: Floats) -> Floats:
    """Before its start the series is mirrored."""
    x = np.pad(np.log(rr_s), (LAGS + 1, 0), mode="reflect")
    back = np.array([x[LAGS + 1 - lag : len(x) - lag] for lag in range(LAGS + 2)])
    apart = abs(back[0] - back[1:-1])
    pairs_apart = np.maximum(apart, abs(back[1] - back[2:]))
    step, last_step = back[0] - back[1], back[1] - back[2]
    rows = [apart[0] / 0.03, apart[0] / 0.1, apart[0] / 0.3, apart[0] / 0.8]
    rows += [apart[1] / 0.04, apart[1] / 0.2, apart[2] / 0.06, apart[4:].mean(0) / 0.3]
    rows += [apart.min(0) / 0.03, pairs_apart.min(0) / 0.1, apart[:4].min(0) / 0.08, abs(step - last_step) / 0.15]
    rows += [step * last_step / (step**2 + last_step**2 + 1e-3) * 2, step / 0.1, back[0] + 0.3]
    rows += [np.minimum(apart, 0.05).mean(0) / 0.05]
    return np.asarray(np.clip(np.array(rows).T, -1, 1))


def inputs(rr_s: Floats) -> Floats:
    sums = np.vstack([np.zeros(16), signs(rr_s).cumsum(0)])
    blocks = np.arange(0, len(rr_s), BLOCK)
    means = []
    for reach in REACHES:
        start, end = np.maximum(blocks - reach * BLOCK, 0), np.minimum(blocks + (reach + 1) * BLOCK, len(rr_s))
        means.append((sums[end] - sums[start]) / (end - start)[:, None])
    return np.hstack(means)


def labelled(header: Path, annotator: str) -> Series:
    record = header.with_suffix("")
    marks = wfdb.rdann(str(record), annotator)
    symbols = np.array(marks.symbol)
    is_beat = np.isin(symbols, BEAT_SYMBOLS)
    times_s, is_v = marks.sample[is_beat] / marks.fs, np.isin(symbols[is_beat], list("VEF"))
    af = inside(af_spans(record), times_s[1:])
    return Series(header.parent.name, header.stem, np.diff(times_s).clip(0.1), af, is_v[1:] | is_v[:-1])


def read(data: Path, isoline: str) -> list[Series]:
    found = [labelled(header, "qrs") for header in sorted(data.glob("afdb/*.hea"))]
    found += [labelled(header, "atr") for header in sorted(data.glob("mitdb/*.hea"))]
    for name, label in (line.split(",")[:2] for line in (data / "cinc2017/labels.csv").read_text().splitlines()):
        if label in ("N", "A", "O"):
            table = subprocess.check_output([isoline, "beats", data / f"cinc2017/{name}.hea"], text=True)
            rr_s = np.diff([float(line.split(",")[1]) for line in table.splitlines()[1:]])
            if len(rr_s) >= 12:
                found.append(Series("cinc2017", name, rr_s, np.full(len(rr_s), label == "A"), rr_s < 0))
    return found


def with_ectopy(rr_s: Floats) -> Floats:
    """Early beats, single or in runs, with or without a compensating pause."""
    rr_s = rr_s.copy()
    share, coupling, spread = RANDOM.uniform(0.05, 0.5), RANDOM.uniform(0.5, 0.8), RANDOM.uniform(0.01, 0.08)
    repaid, again = RANDOM.choice([1, RANDOM.uniform(0, 1)]), RANDOM.choice([0, 0.3])
    index = 0
    while index < len(rr_s) - 6:
        if RANDOM.random() < share:
            run = min(RANDOM.geometric(1 - again), 4)
            early = rr_s[index] * np.clip(RANDOM.normal(coupling, spread, run), 0.35, 0.95)
            rr_s[index + run] += repaid * (rr_s[index] - early[0])
            rr_s[index : index + run] = early
            index += run
        index += 1
    return rr_s


def with_breathing(rr_s: Floats) -> Floats:
    phase = np.cumsum(2 * np.pi / RANDOM.uniform(3.5, 12) * RANDOM.normal(1, RANDOM.uniform(0, 0.25), len(rr_s)))
    return np.asarray(rr_s * np.exp(RANDOM.uniform(0.02, 0.2) * np.sin(phase)))


def examples(series: Series) -> tuple[Floats, Flags]:
    """Pieces at other rates, with most ventricular beats left out or none, and some of them made harder."""
    if series.source == "cinc2017":
        return np.vstack([inputs(series.rr_s * scale) for scale in (0.9, 1.1)]), np.tile(series.af[::BLOCK], 2)
    rows, labels = [], []
    for _ in range(90 if series.source == "afdb" else 30):
        length = RANDOM.choice([40, 160, 240])
        start = RANDOM.integers(len(series.rr_s) - length)
        kept = np.arange(start, start + length)
        kept = kept[~series.ventricular[kept] | (RANDOM.random(length) < RANDOM.choice([0, 0.15, 1]))]
        if len(kept) < 16:
            continue
        rr_s, af, choice = series.rr_s[kept], series.af[kept], RANDOM.random()
        if af.all():
            rr_s = rr_s.mean() * RANDOM.uniform(0.85, 1.6) * (rr_s / rr_s.mean()) ** RANDOM.uniform(0.6, 1.15)
        elif not af.any() and not series.ventricular[kept].any() and choice < 0.45:
            rr_s = with_ectopy(rr_s) if choice < 0.35 else with_breathing(rr_s)
        rows.append(inputs(rr_s * RANDOM.uniform(0.85, 1.15)))
        labels.append(af[::BLOCK])
    return np.vstack(rows), np.concatenate(labels)


def drawn_examples(everything: list[Series]) -> tuple[Floats, Flags]:
    """What the records lack: even rhythms at any rate, deep sinus arrhythmia, and many abrupt changes to and from AF."""
    af_s = np.concatenate([it.rr_s[it.af] for it in everything if it.source == "afdb"])
    rows, labels = [], []
    for _ in range(600):
        kind = RANDOM.choice(["even", "breathing", "change"])
        level_s = np.exp(RANDOM.uniform(-1.7, 0.9)) if kind == "even" else RANDOM.uniform(0.65, 1.2)
        rr_s, af = level_s * RANDOM.normal(1, RANDOM.uniform(0, 0.012), 80), np.full(80, False)
        if kind != "even":
            rr_s = with_breathing(rr_s)
        if kind == "change":
            start = RANDOM.integers(len(af_s) - 80)
            af = (np.arange(80) < RANDOM.integers(25, 55)) ^ (RANDOM.random() < 0.5)
            rr_s = np.where(af, af_s[start : start + 80], rr_s)
        rows.append(inputs(rr_s))
        labels.append(af[::BLOCK])
    return np.vstack(rows), np.concatenate(labels)


def fit(sets: list[tuple[Floats, Flags]]) -> list[Floats]:
    rows, labels = np.vstack([rows for rows, _ in sets]), np.concatenate([labels for _, labels in sets])
    mean, spread = rows.mean(0), rows.std(0)
    model = MLPClassifier((HIDDEN,), alpha=0.1, batch_size=512, learning_rate_init=0.005, max_iter=15, random_state=0)
    model.fit((rows - mean) / spread, labels)
    first = model.coefs_[0] / spread[:, None]
    return [first, model.intercepts_[0] - mean @ first, model.coefs_[1][:, 0], model.intercepts_[1]]


def verdicts(weights: list[Floats], rr_s: Floats) -> Flags:
    odds = np.maximum(inputs(rr_s) @ weights[0] + weights[1], 0) @ weights[2] + weights[3]
    leads = [0.0]
    for value in odds.clip(-LARGEST_ODDS, LARGEST_ODDS).tolist():
        leads.append(min(max(leads[-1], -SWITCH_COST), SWITCH_COST) + value)
    states = [leads[-1] > 0]
    for lead in leads[-2:0:-1]:
        states.append(lead > (-SWITCH_COST if states[-1] else SWITCH_COST))
    return np.repeat(states[::-1], BLOCK)[: len(rr_s)]


def tally(weights: list[Floats], series: Series, use_classes: bool) -> Floats:
    """Seconds that are rightly clear, falsely AF, missed and found."""
    kept = np.flatnonzero(~(series.ventricular & use_classes))
    said = np.interp(np.arange(len(series.rr_s)), kept, verdicts(weights, series.rr_s[kept])) > 0.5
    return np.bincount(2 * series.af + said, series.rr_s, 4).astype(float)


def main() -> None:
    everything = read(Path(sys.argv[1]), sys.argv[2])
    sets = [examples(series) for series in everything]

    def fit_without(fold: int | None) -> list[Floats]:
        kept = [index for index in range(len(sets)) if index % FOLDS != fold]
        return fit([*(sets[index] for index in kept), drawn_examples([everything[index] for index in kept])])

    folds = [fit_without(fold) for fold in range(FOLDS)]
    for source, use_classes in [("afdb", False), ("mitdb", False), ("mitdb", True), ("cinc2017", False)]:
        chosen = [(folds[index % FOLDS], it) for index, it in enumerate(everything) if it.source == source]
        tallies = {it.name: tally(weights, it, use_classes) for weights, it in chosen}
        clear, false, missed, found = np.sum(list(tallies.values()), axis=0)
        worst = sorted(tallies, key=lambda name: -tallies[name][1:3].sum())[:4]
        print(
            f"{source}, classes {use_classes}: sensitivity {found / (found + missed):.1%},",
            f"specificity {clear / (clear + false):.1%}, predictivity {found / (found + false):.1%};",
            "false and missed seconds:",
            *(f"{name} {tallies[name][1:3].round()}" for name in worst),
        )
    np.concatenate([part.ravel() for part in fit_without(None)]).astype("<f4").tofile(WEIGHTS)


if __name__ == "__main__":
    main()
