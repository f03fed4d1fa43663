"""Truncated and censored normal regression."""
