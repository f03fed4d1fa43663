"""A study's options, its steps and its stored form."""
