"""What exercise and cheap electrodes do to an ECG. All of it is generated."""

import numpy as np
from scipy import signal

from .signals import Array, Examples


class Movement:
    def __init__(self, examples: Examples) -> None:
        self.examples, self.random = examples, examples.random
        self.chance, self.spread = examples.chance, examples.spread

    def drift(self, times_s: Array, hz: float) -> Array:
        """Noise of about unit size that changes at about this rate."""
        knots = self.random.normal(size=int(times_s[-1] * hz) + 2)
        return np.asarray(np.interp(times_s * hz, np.arange(len(knots)), knots))

    def lurches(self, times_s: Array) -> Array:
        """Smooth noise in a band of a few hertz, of unit deviation."""
        white = self.random.normal(size=len(times_s))
        for _ in range(self.random.integers(2, 5)):
            pole = np.exp(-2 * np.pi * self.spread(2, 14) * times_s[1])
            white = signal.lfilter([1 - pole], [1, -pole], white)
        pole = np.exp(-2 * np.pi * self.spread(0.2, 3) * times_s[1])
        noise = signal.lfilter([1, -1], [1, -pole], white)
        return np.asarray(noise / noise.std())

    def steps(self, times_s: Array) -> Array:
        """The sway and the jolt of each step of a walk or a run, of unit deviation."""
        cycles = self.spread(1.5, 3.2) * times_s + self.spread(0.01, 0.1) * self.drift(times_s, 1.5)
        grid = np.linspace(0, 2, 129)
        stride, fall = np.zeros_like(grid), self.random.uniform(0.7, 2.5)
        for harmonic in range(1, 15):
            # The odd ones tell the left foot from the right.
            size = self.random.normal() * (0.3 if harmonic % 2 else 1) / max(harmonic / 2, 1) ** fall
            stride += size * np.sin(np.pi * harmonic * grid + self.random.uniform(0, 2 * np.pi))
        sway = np.interp(cycles % 2, grid, stride) * (1 + self.random.uniform(0, 0.5) * self.drift(times_s, 2))
        return np.asarray(sway / sway.std())

    def artefact(self, times_s: Array) -> Array:
        """A mix of steps, lurches, recorded noise and muscle, of unit deviation."""
        recorded = self.examples.noise(times_s)
        pole = np.exp(-2 * np.pi * times_s[1])
        recorded = signal.lfilter([1, -1], [1, -pole], recorded)
        parts = [self.steps(times_s), self.lurches(times_s), recorded / recorded.std()]
        mix = self.random.dirichlet([0.7, 0.7, 0.7]) @ np.array(parts)
        mix = mix + self.spread(0.01, 0.3) * self.random.normal(size=len(times_s))
        return np.asarray(mix / mix.std())

    def saturated(self, samples: Array) -> Array:
        """As an amplifier gives it that runs into both of its limits."""
        limit = np.std(samples) * self.spread(0.25, 2)
        return np.asarray(np.clip(samples - np.median(samples), -limit * self.spread(0.8, 1.25), limit))

    def hum(self, times_s: Array) -> Array:
        """The mains on a loose electrode, with harmonics that fold back at a low sample rate."""
        phase = 2 * np.pi * ((self.random.choice([50, 60]) + self.random.normal(0, 0.15)) * times_s + self.random.random())
        hum = np.sin(phase) + sum(self.spread(0.003, 0.3) * np.sin(k * phase + self.random.uniform(0, 6)) for k in (2, 3, 5))
        hum *= 1 + self.spread(0.005, 0.4) * self.drift(times_s, self.spread(0.3, 4))
        return self.saturated(hum) if self.chance(0.6) else np.asarray(hum)

    def worn(self, samples: Array, rate_hz: float) -> tuple[Array, float]:
        """As a strap or a shirt gives it: swaying in size, in a narrow band, and often at a low rate."""
        times_s = np.arange(len(samples), dtype=np.float64) / rate_hz
        samples = samples - np.median(samples)
        samples = samples * np.exp(self.random.uniform(0, 0.25) * self.drift(times_s, self.spread(0.5, 3)))
        if self.chance(0.6):
            pole = np.exp(-2 * np.pi * self.spread(0.3, 7) / rate_hz)
            samples = signal.lfilter([1, -1], [1, -pole], samples)
        if self.chance(0.5):
            pole = np.exp(-2 * np.pi * self.spread(20, 60) / rate_hz)
            samples = signal.lfilter([1], [1, -2 * pole, pole**2], samples) * (1 - pole) ** 2
        if self.chance(0.5) and rate_hz > 200:
            low_hz = self.spread(95, 180)
            return np.interp(np.arange(0, times_s[-1], 1 / low_hz), times_s, samples), low_hz
        return samples, rate_hz
