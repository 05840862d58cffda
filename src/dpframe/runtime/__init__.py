"""What a search needs from its process: compiling, threads, memory, and the budget that ends it."""
