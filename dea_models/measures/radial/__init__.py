"""Farrell's radial measure, and the inference that is published for it alone."""
