"""Turns wanted levels into operations on the wires, with one driver for each family."""
