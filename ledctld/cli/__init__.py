"""Implements ledctl. A command is imported only when it runs, so that plain ones start fast."""
