"""Implements ledctl. Start reading at main.py, and find the list of commands in syntax.py."""
