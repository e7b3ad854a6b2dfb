"""Implements `ledctl verify`, which has a person test each assumption on a real chip, by eye."""
