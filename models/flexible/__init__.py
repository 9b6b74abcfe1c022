"""A mortgage that may be refinanced N times (Roncoroni and Moro, Flexible-Rate Mortgages)."""
