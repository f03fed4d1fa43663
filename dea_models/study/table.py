"""The earlier home of `read_table`, from which programs may still import it."""

from ..tables.table import read_table

__all__ = ["read_table"]
