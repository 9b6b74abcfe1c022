"""Mortgage rates when borrowers refinance optimally and lenders compete (Pliska)."""
