"""Accuracy against labelled records.

Each module whose name does not start with `_` scores one part of the analysis. It has `run(job: Job) -> None`, and may
have `add_arguments(parser: ArgumentParser) -> None` for options of its own.
"""
