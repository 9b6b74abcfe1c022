"""One reader for users' tables: histories, tapes, curves, swaptions and records of prepayments.

    Format       told by the content, not by the name
    Encodings    UTF-8, UTF-16 and UTF-32, with or without a byte-order mark; Windows code pages
    Separators   comma, semicolon, tab and bar; Excel's `sep=` line
    Numbers      also with thousands separators, currency signs, or brackets for a minus
    Missing      empty, `.`, `..`, `:`, `-`, `NA`, `n/a`, `ND` and the like
    Around them  titles, preambles, headers over several rows, empty and ragged rows, totals, notes

A workbook or a Parquet file that is read whole may have 2 GB unpacked, and a curve's sheet 5,000
series. The columns used of a book's month may have 1 GB. An id may have 1,000 characters, and the
loans times the longest id 250 million. A gzip file does not state its size, so it is refused only
once a limit is reached.

`tape/` reads loans, `record/` prepayments, `quotes/` curves and `swaptions/` volatilities. Their
headers, codes and published layouts are data, in the TOML files of those folders.
"""
