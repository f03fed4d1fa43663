"""The ``dea-models`` command."""
