# @package _global_
# Fitted to the record in performance.path, against the rate on offer in history.path.
behaviour:
  rule: flat
  psa: fit
  attention: fit
  bias: fit
  spread: fit
  inert: fit
  seasonality: fit
  peak_month: fit
