"""The `finite_buffer` method: a product form that keeps every limit inside the distribution."""
