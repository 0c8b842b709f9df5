"""Faults that a recording must survive, each done to the real program."""
