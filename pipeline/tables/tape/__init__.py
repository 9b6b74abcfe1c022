"""The reader of a loan tape. The first rows give its layout, pyarrow parses the columns that are
used, and the rules then run over whole columns.

In a header, case, accents and units do not matter, and it may run over two rows. A vague one, such
as Amount or Term, is taken only if no precise one is there. FHA and Conventional are no types of
repayment. `doubts.py` and `layout.py` hold the cases in which the run stops and asks.
"""
