"""Records what hooks do to tensors as scalar code, which the compiled engines lower."""
