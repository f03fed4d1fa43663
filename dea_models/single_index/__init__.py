"""Semiparametric single-index M-estimators."""
