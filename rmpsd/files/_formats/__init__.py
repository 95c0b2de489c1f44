"""Each format yields sheets of cells, and knows nothing of markets."""
