"""The page that ``dea-models app`` serves."""
