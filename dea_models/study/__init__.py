"""Whole studies, from data to printed results."""
