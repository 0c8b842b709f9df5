"""Trains Isoline's networks. docs/models.md describes them, and `training/train` runs this package."""
