"""What the model families share: formulas, input checks, summaries, storage and warnings."""
