"""Fits the network of dsp/core/src/network.rs: two hidden layers of rectified units."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor, nn

from .server import Table

Loss = Callable[[Tensor, Tensor], Tensor]
"""Takes the scores and the targets of a batch, and gives the loss of each row."""


def one_of(scores: Tensor, classes: Tensor) -> Tensor:
    """For targets that are the index of the right answer."""
    return nn.functional.cross_entropy(scores, classes.long(), reduction="none")


def each_of(scores: Tensor, answers: Tensor) -> Tensor:
    """For a yes or no to each output. A negative target means that either will do."""
    answers = answers.reshape(scores.shape)
    losses = nn.functional.binary_cross_entropy_with_logits(scores, answers.clamp(min=0), reduction="none")
    return (losses * (answers >= 0)).sum(dim=1)


@dataclass(frozen=True)
class Schedule:
    epochs: int
    learning_rate: float = 0.004
    weight_decay: float = 0.05
    jitter: float = 0.0
    """Noise on the features, in standard deviations. It keeps the network from knowing people by their details."""
    batch: int = 512


class Perceptron:
    """It works on features that are standardised as the first `features` were, and is packed for raw ones."""

    def __init__(self, sizes: list[int], features: Table, seed: int = 1) -> None:
        torch.manual_seed(seed)
        self.mean = torch.tensor(features.mean(axis=0, dtype=np.float64), dtype=torch.float32)
        self.deviation = torch.tensor(features.std(axis=0, dtype=np.float64) + 0.01, dtype=torch.float32)
        self.layers = [nn.Linear(inputs, outputs) for inputs, outputs in pairwise(sizes)]
        self.network = nn.Sequential(*[part for layer in self.layers for part in (layer, nn.ReLU())][:-1])

    def fit(self, features: Table, targets: Table, weights: Table, loss: Loss, schedule: Schedule) -> None:
        """Goes on from the weights so far, with a learning rate that rises briefly and then falls to nothing."""
        inputs = (torch.tensor(features) - self.mean) / self.deviation
        answers, shares = torch.tensor(targets), torch.tensor(weights / weights.mean())
        optimiser = torch.optim.AdamW(self.network.parameters(), weight_decay=schedule.weight_decay, fused=True)
        batches = max(len(inputs) // schedule.batch, 1)
        steps = schedule.epochs * batches
        for epoch in range(schedule.epochs):
            for batch, rows in enumerate(torch.randperm(len(inputs)).tensor_split(batches)):
                done = (epoch * batches + batch + 0.5) / steps
                optimiser.param_groups[0]["lr"] = schedule.learning_rate * min(done / 0.03, 1 - done)
                values = inputs[rows]
                if schedule.jitter:
                    values += (torch.rand(values.shape) - 0.5) * (schedule.jitter * 12**0.5)
                optimiser.zero_grad()
                (loss(self.network(values), answers[rows]) * shares[rows]).mean().backward()
                optimiser.step()

    @torch.no_grad()
    def scores(self, features: Table) -> Table:
        scores: Table = self.network((torch.tensor(features) - self.mean) / self.deviation).numpy()
        return scores

    @torch.no_grad()
    def shift(self, offsets: list[float]) -> None:
        """Adds to the scores, where the examples hold another mix of answers than real signals do."""
        self.layers[-1].bias += torch.tensor(offsets)

    @torch.no_grad()
    def packed(self) -> Table:
        parts = [part for layer in self.layers for part in (layer.bias, layer.weight.T)]
        parts[1] = parts[1] / self.deviation[:, None]
        parts[0] = parts[0] - self.mean @ parts[1]
        weights: Table = torch.cat([part.flatten() for part in parts]).numpy()
        return weights
