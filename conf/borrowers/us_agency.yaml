# @package _global_
# Fitted to 13.3 million of Freddie Mac's 30-year loans, 2006 to 2023: see docs/validation.md.
#
#                     psa    attention  bias    spread  inert  seasonality  peak_month
# Standard error      3.9    0.26%      2.5bp   1.2bp   1.7%   0.043        0.70
# Fit until 2019-12   158.3  2.69%      72.9bp  49.0bp  30.6%  0.148        7.19
# Its standard error  2.9    0.14%      3.0bp   2.1bp   2.0%   0.036        0.41
behaviour:
  rule: flat
  psa: 165.2
  attention: 3.54%
  bias: 72.5bp
  spread: 42.5bp
  inert: 26.1%
  seasonality: 0.143
  peak_month: 6.42
