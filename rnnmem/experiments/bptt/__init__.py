"""Training by backpropagation through time."""
