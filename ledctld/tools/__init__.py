"""The two ledctl commands that need the daemon's own code: `doctor` and `demo`."""
