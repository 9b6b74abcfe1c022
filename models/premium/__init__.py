"""The fair premium for a mortgage without a prepayment penalty (Caspari 2018, chapters 3 to 6)."""
