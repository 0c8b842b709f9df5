"""Shows the share of seconds that `isoline analyze` calls unreadable.

A folder with a labels.csv or REFERENCE.csv, as the 2017 challenge has, is shown by label, with how well that share
singles out the records labelled `~`. Any other is shown by record, worst first.
"""

import csv
from argparse import ArgumentParser

import numpy as np

from ._job import Job

NOISY_LABEL = "~"
# A record counts as noisy if more of it than this is unreadable.
NOISY_PCT = 30.0


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--held-out", action="store_true", help="only the labelled records that training leaves out")


def run(job: Job) -> None:
    tables = [path for name in ("labels.csv", "REFERENCE.csv") if (path := job.folder / name).exists()]
    rows = [row for path in tables[:1] for row in csv.reader(path.read_text().splitlines()) if row[0] != "record"]
    labels = {row[0]: row[1] for row in (rows[1::2] if job.options.held_out else rows)}
    paths = [path for path in job.records("hea") if not tables or path.name in labels]
    poor_pct = np.array([job.analyze(path).summary["unreadable_pct"] for path in paths])
    if not tables:
        print(f"{'record':<12}{'unreadable %':>14}")
        for index in np.argsort(-poor_pct):
            print(f"{paths[index].name:<12}{poor_pct[index]:>14.1f}")
        print(f"{'mean':<12}{poor_pct.mean():>14.1f}")
        return
    kinds = np.array([labels[path.name] for path in paths])
    print(f"{'label':<8}{'records':>8}{'unreadable %':>14}{f'records over {NOISY_PCT:.0f} %':>20}")
    for kind in np.unique(kinds):
        own = poor_pct[kinds == kind]
        print(f"{kind:<8}{len(own):>8}{own.mean():>14.1f}{(own > NOISY_PCT).sum():>20}")
    margins = poor_pct[kinds == NOISY_LABEL, None] - poor_pct[None, kinds != NOISY_LABEL]
    if margins.size:
        print(f"area under the ROC curve {(np.sign(margins).mean() + 1) / 2:.3f}")
