"""The program's own simulator, as a source of examples."""

import numpy as np

from .server import Server
from .signals import Array

KNOBS = 18


def simulate(
    server: Server, random: np.random.Generator, rhythm: str, bpm: float, leads: list[int], rate_hz: float
) -> Array:
    """10 or 30 s of a patient whose waves are all a little changed, as a row for each lead."""
    factors = np.exp(random.normal(0, random.choice([0.03, 0.15]), KNOBS))
    seconds, seed = random.choice([10, 30]), random.integers(1 << 20)
    [frames] = server.ask(b"simulate", rhythm.encode(), [rate_hz], [seconds], [seed], [bpm], factors, leads)
    return frames.reshape(-1, len(leads)).T.astype(np.float64)
