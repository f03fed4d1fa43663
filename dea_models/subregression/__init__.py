"""Regression constrained by sub-regressions among correlated covariates."""
