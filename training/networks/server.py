"""The Rust program that computes every feature, and the file that a network's weights go to."""

import math
import os
import re
import subprocess
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

Table = NDArray[np.float32]

ROOT = Path(__file__).resolve().parents[2]


class Server:
    """`isoline-features` for one network. training/src has what the blocks of each hold."""

    def __init__(self, network: str) -> None:
        program = os.environ["ISOLINE_FEATURES"]
        self.header = subprocess.check_output([program, network, "header"])
        self.sizes = [int(size) for size in self.header.splitlines()[1].split()[1:]]
        # The examples are small, so more threads would only wait for each other.
        environment = os.environ | {"RAYON_NUM_THREADS": "1"}
        pipe = subprocess.PIPE
        self.process = subprocess.Popen([program, network], stdin=pipe, stdout=pipe, env=environment)

    def ask(self, *blocks: ArrayLike | bytes) -> list[Table]:
        requests, answers = self.process.stdin, self.process.stdout
        assert requests and answers
        requests.write(len(blocks).to_bytes(4, "little"))
        for values in blocks:
            block = values if isinstance(values, bytes) else np.asarray(values, "<f4").tobytes()
            requests.write(len(block).to_bytes(4, "little") + block)
        requests.flush()

        def count() -> int:
            number = answers.read(4)
            if len(number) < 4:
                raise RuntimeError("isoline-features has stopped")
            return int.from_bytes(number, "little")

        return [np.frombuffer(answers.read(count()), "<f4") for _ in range(count())]

    def column(self, feature: str) -> int:
        """The index of the first value of a feature, from the list in the header."""
        index = 0
        for line in self.header.decode().splitlines()[2:]:
            if line.endswith(f".{feature}"):
                return index
            index += math.prod(int(count) for count in re.findall(r"\[(\d+)\]", line))
        raise KeyError(feature)

    def pack(self, weights: Table) -> bytes:
        """The content of a weights file."""
        # Weight decay leaves unused weights denormal, which would slow the program down.
        return self.header + np.where(np.abs(weights) < 1e-6, 0, weights).astype("<f4").tobytes()

    def save(self, weights: Table, folder: str) -> None:
        """Writes the weights into a folder of dsp/core/src, where the next build takes them from."""
        (ROOT / "dsp/core/src" / folder / "weights.bin").write_bytes(self.pack(weights))
