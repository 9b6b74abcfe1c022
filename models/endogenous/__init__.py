"""The mortgage rate that prepayment itself implies (Goncharov 2008)."""
