"""The flat rule's borrower, fitted to a record of prepayments and tested on later months."""
