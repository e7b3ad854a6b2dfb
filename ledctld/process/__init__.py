"""The process-level helpers that the daemon, the companions and the tools share."""
