"""A rate model fitted to an observed history."""
