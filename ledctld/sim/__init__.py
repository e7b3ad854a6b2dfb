"""Stands in for wires/: chips modelled from their pins.

A model sees edges and bytes, never a level, and takes its facts from the
datasheets afresh, so that a mistake in parts/ or drivers/ shows up here. Only a part that is
data, built in or described, is simulated from the same numbers that drive it.
"""

import os

DEMO_BOARD = os.path.join(os.path.dirname(__file__), "demo.toml")
