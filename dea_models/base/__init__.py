"""Checks, types, warnings, threads, progress and compilation."""
