# @package _global_
# Fitted to 13.3 million of Freddie Mac's 30-year loans, 2006 to 2023: see docs/borrowers.md.
behaviour:
  rule: flat
  psa: 165.2
  attention: 3.54%
  bias: 72.5bp
  spread: 42.5bp
  inert: 26.1%
  seasonality: 0.143
  peak_month: 6.42
