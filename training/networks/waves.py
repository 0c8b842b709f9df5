"""Trains the three networks that mark P, QRS and T.

The QT database and LUDB have the marks. Records that are labelled only with their rhythm show what a P wave looks like,
and what the waves of fibrillation and flutter do.
"""

import numpy as np
import torch
from torch import Tensor, nn

from .manifest import Data
from .server import Server, Table
from .wave_beats import QRS, P, T, mark_unlabelled, read_beats, read_noise
from .wave_examples import Examples

STEPS = (9000, 5000, 5000)
"""For P, QRS and T."""
BATCH = 96
BATCHES_PER_REQUEST = 8
LEAD_COUNTS = (1, 2, 1, 4, 1, 2, 1, 3)
LEARNING_RATE = 0.01
INPUT_GAIN = 3.0
BELL_CELLS = 1.0


class Network(nn.Module):
    """The layers of dsp/core/src/waves/network.rs."""

    def __init__(self, sizes: list[int]) -> None:
        super().__init__()
        self.cells, self.stride, self.width, *self.dilations = sizes
        self.filters = nn.Linear(self.width, self.width)
        self.context = nn.ModuleList(nn.Linear(3 * self.width, self.width) for _ in self.dilations)
        self.scores = nn.Linear(self.width, self.width)
        self.places = nn.Parameter(torch.zeros(self.cells // self.stride, self.width))
        nn.init.normal_(self.filters.weight, std=0.3)
        # Multiplying by these picks each place's neighbours, and is quicker to differentiate than slices.
        apart = torch.arange(len(self.places)) - torch.arange(len(self.places))[:, None]
        self.neighbours = [torch.cat([apart == -reach, apart == reach]).float() for reach in self.dilations]

    def forward(self, slopes: Tensor) -> tuple[Tensor, Tensor]:
        """The scores by example, mark and cell, and the log-odds that the wave is there."""
        margin = (self.width - self.stride) // 2
        patches = nn.functional.pad(INPUT_GAIN * slopes, (margin, margin)).unfold(2, self.width, self.stride)
        # From here on the order is place, example and channel.
        answers = self.filters(patches.permute(1, 2, 0, 3).contiguous())
        strongest = (answers.amax(dim=0) if len(answers) > 1 else answers.squeeze(0)).relu()
        state = 2 * nn.functional.softsign(strongest) + self.places[:, None]
        for layer, neighbours in zip(self.context, self.neighbours, strict=True):
            before, after = (neighbours @ state.flatten(1)).view(2, *state.shape)
            state = state + layer(torch.cat([before, state, after], dim=2)).relu()
        scores = self.scores(state).unflatten(2, (-1, self.stride)).permute(1, 2, 0, 3)
        return scores[:, :3].flatten(2), scores[:, 3, :, 0].mean(dim=1)

    def loss(self, slopes: Tensor, marks: Tensor, present: Tensor) -> Tensor:
        """The cross-entropy against a narrow bell around each mark, and against whether the wave is there."""
        scores, odds = self(slopes)
        distances = (torch.arange(self.cells) + 0.5 - self.cells * marks.nan_to_num()[:, :, None]) / BELL_CELLS
        bells = (-0.5 * distances**2).clamp(min=-30).softmax(dim=2) * marks.isfinite()[:, :, None]
        presence = nn.functional.binary_cross_entropy_with_logits(
            odds, present.nan_to_num(), present.isfinite().float(), reduction="sum"
        )
        loss: Tensor = (2 * presence - (bells * scores.log_softmax(dim=2)).sum()) / BATCH
        return loss

    @torch.no_grad()
    def packed(self) -> Table:
        layers = [layer for layer in self.modules() if isinstance(layer, nn.Linear)]
        parts = [part for layer in layers for part in (layer.bias, layer.weight.T)]
        parts[1] = INPUT_GAIN * parts[1]
        weights: Table = torch.cat([part.flatten() for part in [*parts, self.places]]).numpy()
        return weights


def fit(network: Network, examples: Examples, steps: int) -> None:
    """Goes on from the weights so far, with a learning rate that rises briefly and then falls to nothing."""
    optimiser = torch.optim.AdamW(network.parameters(), betas=(0.9, 0.99), weight_decay=0.03, fused=True)
    waiting: list[tuple[Tensor, ...]] = []
    for step in range(steps):
        if not waiting:
            parts = []
            for lead_count in LEAD_COUNTS:
                batch = examples.batch(BATCH * BATCHES_PER_REQUEST, lead_count)
                tables = batch.slopes, batch.marks, batch.present
                parts.append(zip(*(torch.tensor(it).tensor_split(BATCHES_PER_REQUEST) for it in tables), strict=True))
            waiting = [part for turn in zip(*parts, strict=True) for part in turn]
        optimiser.param_groups[0]["lr"] = LEARNING_RATE * min((step + 1) / 200, 1 - step / steps)
        optimiser.zero_grad()
        network.loss(*waiting.pop()).backward()
        optimiser.step()


def train(data: Data, server: Server) -> None:
    beats, noise = read_beats(data, server), read_noise(data)
    torch.manual_seed(1)
    networks = [Network(server.sizes) for _ in STEPS]

    def packed() -> Table:
        return np.concatenate([network.packed() for network in networks])

    for wave in (QRS, T, P):
        if wave == P:
            mark_unlabelled(beats, server, server.pack(packed()))
        fit(networks[wave], Examples(beats, noise, server, wave), STEPS[wave])
    server.save(packed(), "waves")
