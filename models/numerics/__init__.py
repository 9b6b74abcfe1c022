"""What knows no finance: roots, interpolation, moments, ranks, shocks and compiling."""
