"""Rate models. Parameters are per year."""
