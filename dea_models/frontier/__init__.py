"""The units, the idea of a measure, and what all frontier results share."""
