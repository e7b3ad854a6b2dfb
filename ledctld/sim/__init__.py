"""Simulated chips, which replace wires/ in tests and under `ledctld --simulate`.

A model sees only pin edges and I2C bytes, never the level that the daemon intends. Its facts are
taken from the datasheet independently, so a mistake in parts/ or drivers/ shows up as a wrong
current. The exception is a part that is defined only by a table of numbers, whether built in or
described in the config: its model uses the same numbers as its driver.
"""

import os

DEMO_BOARD = os.path.join(os.path.dirname(__file__), "demo.toml")
# `ledctld.testing` sets this environment variable, so that its daemon ignores the real time of day.
NO_CLOCK_VARIABLE = "LEDCTLD_SIMULATE_WITHOUT_CLOCK"
