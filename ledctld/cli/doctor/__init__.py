"""Implements `ledctl doctor`, which finds what is wrong and moves no pin."""
