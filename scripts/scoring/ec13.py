"""Compares the rate of `isoline beats` on the EC13 test waveforms with the one that monitors' makers declare."""

import sys

import numpy as np
import wfdb

from ._job import Job
from .beats import detect

DECLARED_BPM = {"aami3a": 80, "aami3b": 60, "aami3c": 120, "aami3d": 90, "aami4b_d": 195, "aami4b_h": 195}
# Waveform 4b has an ordinary rhythm before its tachycardia.
TACHYCARDIA_S = (32.0, 42.0)
# The standard allows 10 %.
TOLERANCE = 0.05


def run(job: Job) -> None:
    print(f"{'record':<12}{'declared':>9}{'found':>8}")
    wrong = []
    for path in job.records("hea"):
        header, times_s = wfdb.rdheader(str(path)), detect(job, path)
        start_s, end_s = TACHYCARDIA_S if "4b" in path.name else (0.0, header.sig_len / header.fs)
        found_bpm = 60 * np.count_nonzero((times_s >= start_s) & (times_s < end_s)) / (end_s - start_s)
        print(f"{path.name:<12}{DECLARED_BPM[path.name]:>9}{found_bpm:>8.1f}")
        if abs(found_bpm / DECLARED_BPM[path.name] - 1) > TOLERANCE:
            wrong.append(path.name)
    if wrong:
        sys.exit(f"the rate is wrong for {', '.join(wrong)}")
