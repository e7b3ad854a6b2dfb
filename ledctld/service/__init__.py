"""Starts, stops and reloads the daemon, and keeps its state across restarts."""
