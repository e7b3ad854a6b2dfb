"""Implements ledctld-auto, which reports use, keys, lux and grabs to the daemon."""
