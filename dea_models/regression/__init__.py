"""What the likelihood models share."""
