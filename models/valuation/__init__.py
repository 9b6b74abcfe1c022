"""The market value of a mortgage with its option (Caspari 2018, section 3.4)."""
