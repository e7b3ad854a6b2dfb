"""Brightness, effects, holds and scenes. Knows no part. Runs on the event loop."""
