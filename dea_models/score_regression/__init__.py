"""The regression that explains any efficiency score or productivity index."""
