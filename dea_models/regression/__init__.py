"""What the regressions share: base classes, covariances, tests and marginal effects."""
