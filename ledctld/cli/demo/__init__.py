"""Implements `ledctl demo`, which runs simulated chips on a private bus."""
