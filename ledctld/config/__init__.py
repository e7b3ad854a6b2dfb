"""Reads and checks the configuration. `loader.load` is the way in."""
