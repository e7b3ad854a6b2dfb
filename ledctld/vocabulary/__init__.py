"""Defines what every layer shares: specs, values, errors, limits and names. It does no I/O."""
