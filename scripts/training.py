"""What the training scripts share: the server that computes features, and the layout of a network's weights."""

import subprocess
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.neural_network import MLPClassifier

Table = NDArray[np.float32]

ROOT = Path(__file__).resolve().parents[1]


class Server:
    """One of the programs in dsp/examples."""

    def __init__(self, name: str, columns: int) -> None:
        program = ROOT / "target/release/examples" / name
        self.process = subprocess.Popen([program], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.columns = columns

    def rows(self, *blocks: ArrayLike) -> Table:
        assert self.process.stdin and self.process.stdout
        for values in blocks:
            block = np.asarray(values, "<f4").tobytes()
            self.process.stdin.write(len(block).to_bytes(4, "little") + block)
        self.process.stdin.flush()
        block = self.process.stdout.read(int.from_bytes(self.process.stdout.read(4), "little"))
        return np.frombuffer(block, "<f4").reshape(-1, self.columns)


def pack(biases: list[Table], weights: list[Table]) -> Table:
    return np.concatenate([part.ravel() for layer in zip(biases, weights, strict=True) for part in layer])


def pack_fitted(network: MLPClassifier, mean: Table, deviation: Table) -> Table:
    """The weights for raw features, of a network that was fitted to standardised ones."""
    first = network.coefs_[0] / deviation[:, None]
    weights = pack([network.intercepts_[0] - mean @ first, *network.intercepts_[1:]], [first, *network.coefs_[1:]])
    # Weight decay leaves unused weights denormal, which would slow the program down.
    weights[np.abs(weights) < 1e-6] = 0
    return weights.astype("<f4")


def unpack_into(network: MLPClassifier, weights: Table, mean: Table, deviation: Table) -> None:
    """The reverse of `pack_fitted`."""
    for biases, matrix in zip(network.intercepts_, network.coefs_, strict=True):
        own_biases, own_matrix, weights = np.split(weights, [biases.size, biases.size + matrix.size])
        biases[:], matrix[:] = own_biases, own_matrix.reshape(matrix.shape)
    network.intercepts_[0] += mean @ network.coefs_[0]
    network.coefs_[0] *= deviation[:, None]
