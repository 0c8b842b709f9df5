"""Benchmarks. Each module whose name does not start with `_` is one, and has `run(bench: Bench) -> Iterator[Result]`."""
