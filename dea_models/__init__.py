"""Efficiency analysis for statsmodels."""
