"""The engine: production sets and their programmes. Arrays go in, and arrays come out."""
