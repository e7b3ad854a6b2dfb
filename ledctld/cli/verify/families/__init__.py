"""Chooses the checks for a chip's family."""
