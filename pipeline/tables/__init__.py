"""One reader for users' tables: a rate history, a loan book and a zero curve."""
