"""Likelihoods with an unseen term for each row or unit: stochastic frontiers, the panel Tobit."""
