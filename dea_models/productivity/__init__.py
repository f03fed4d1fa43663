"""Productivity change between periods."""
