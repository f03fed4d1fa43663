"""The replicate runner and bootstrap results."""
