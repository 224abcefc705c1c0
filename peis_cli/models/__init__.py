"""State space models, each written once in plain arithmetic. `base` says what a model is."""
