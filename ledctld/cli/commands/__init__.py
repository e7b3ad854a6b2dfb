"""Holds the commands that only talk to the daemon. They import neither it nor pydantic."""
