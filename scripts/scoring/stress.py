"""Scores `isoline beats` on records with the electrode motion of the Noise Stress Test Database mixed in.

As in that database, noise starts after 5 minutes and is then on and off for 2 minutes each. With --running, the normal
beats are first moved to 180 bpm, and the noise is always on and has a jolt for each step.
"""

import tempfile
from argparse import ArgumentParser
from pathlib import Path

import numpy as np
import wfdb
from numpy.typing import NDArray
from scipy import stats

from ._job import Job
from .beats import Reference, Score, Times, detect, read_reference, report, score

Leads = NDArray[np.float64]

LEVELS_DB = [24, 18, 12, 6, 0, -6]
RUNNING_RR_S = 60 / 180
STEPS_HZ = 170 / 60


def signal_power(leads: Leads, rate_hz: float, beats_s: Times) -> Leads:
    """That of a sine as high as the first 300 QRS complexes."""
    around = np.round((beats_s[1:301, None] + np.arange(-0.05, 0.05, 1 / rate_hz)) * rate_hz).astype(int)
    return np.asarray(stats.trim_mean(np.ptp(leads[around], axis=1), 0.05) ** 2 / 8)


def noise_power(noise: Leads, rate_hz: float) -> Leads:
    seconds = noise[: 300 * round(rate_hz)].reshape(300, round(rate_hz), -1)
    return np.asarray(stats.trim_mean(seconds.std(axis=1), 0.05) ** 2)


def hurried(leads: Leads, rate_hz: float, beats_s: Times) -> tuple[Leads, Times]:
    """The 160 ms around each beat keep their shape, and the rest is squeezed."""
    times_s = np.arange(len(leads)) / rate_hz
    new_beats_s = 0.2 + np.cumsum(np.random.default_rng(1).normal(RUNNING_RR_S, 0.004, len(beats_s)))
    old, new = (np.c_[beats - 0.07, beats + 0.09].ravel() for beats in (beats_s, new_beats_s))
    at_s = np.interp(np.arange(0, new[-1], 1 / rate_hz), new, old)
    return np.stack([np.interp(at_s, times_s, lead) for lead in leads.T], axis=1), new_beats_s


def in_bursts(noise: Leads, rate_hz: float) -> Leads:
    """Between the bursts the offset is held, so that there is no step."""
    minutes = np.arange(len(noise)) / rate_hz / 60
    is_on = (minutes >= 5) & ((minutes - 5) % 4 < 2)
    return np.cumsum(np.diff(noise, axis=0, prepend=noise[:1]) * is_on[:, None], axis=0)


def with_steps(noise: Leads, rate_hz: float) -> Leads:
    phase = 2 * np.pi * STEPS_HZ * np.arange(len(noise)) / rate_hz
    jolts = np.sin(phase) + 0.5 * np.sin(2 * phase) + 0.25 * np.sin(3 * phase)
    return np.asarray(noise + jolts[:, None] * np.sqrt(noise_power(noise, rate_hz)))


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--noise", type=Path, help="the noise record (default: ../nstdb/em from the folder)")
    parser.add_argument("--levels", type=int, nargs="+", default=LEVELS_DB, help="in dB (default: 24 to -6)")
    parser.add_argument("--running", action="store_true")
    parser.add_argument("--min-f1", type=float, default=0.0, help="fail if the pooled F1 is below this percentage")


def run(job: Job) -> None:
    source = wfdb.rdrecord(str(job.options.noise or job.folder.resolve().parent / "nstdb/em"))
    scores = {f"{level} dB": Score() for level in job.options.levels}
    for path in job.records("atr"):
        record, reference = wfdb.rdrecord(str(path)), read_reference(path)
        leads, rate_hz = np.nan_to_num(record.p_signal[:, :2]), record.fs
        power = signal_power(leads, rate_hz, reference.beats_s)
        if job.options.running:
            leads, beats_s = hurried(leads, rate_hz, reference.beats_s)
            reference = Reference(beats_s, [])
        at = (np.arange(len(leads)) * source.fs / rate_hz).astype(int) % source.sig_len
        noise = source.p_signal[at, : leads.shape[1]]
        noise = with_steps(noise, rate_hz) if job.options.running else noise
        noise *= np.sqrt(power / noise_power(noise, rate_hz))
        noise = noise if job.options.running else in_bursts(noise, rate_hz)
        for level in job.options.levels:
            with tempfile.TemporaryDirectory(prefix="isoline-score-") as scratch:
                mixed, count = leads + noise * 10 ** (-level / 20), leads.shape[1]
                names = record.sig_name[:count]
                wfdb.wrsamp("mixed", rate_hz, ["mV"] * count, names, mixed, fmt=["16"] * count, write_dir=scratch)
                scores[f"{level} dB"] += score(reference, detect(job, Path(scratch) / "mixed"))
    report(scores, job.options.min_f1)
