"""The refinancing risk of a whole book of loans, which all see the same rates."""
