"""The measures of efficiency, a file for each."""
