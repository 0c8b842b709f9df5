"""Trains one network from nothing, and writes its weights into the source tree."""

import argparse
import importlib
from pathlib import Path

import torch

from .manifest import Data
from .server import Server


def main() -> None:
    parser = argparse.ArgumentParser(prog="training/train", description=__doc__)
    parser.add_argument("network")
    parser.add_argument("data", type=Path, help="the folder with the databases of training/manifest.csv")
    options = parser.parse_args()
    # One thread gives the same weights in every run, and such small networks gain little from more.
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    importlib.import_module(f"{__package__}.{options.network}").train(Data(options.data), Server(options.network))


if __name__ == "__main__":
    main()
