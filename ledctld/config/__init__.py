"""Reads and checks the configuration.

Commands call `loader.load`. Services use `running.RunningConfig`, which runs the same checks in a
child process.
"""
