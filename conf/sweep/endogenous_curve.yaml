# @package _global_
# Goncharov (2008), Figures 1, 6 and 5: the mortgage rate at each short rate.
defaults:
  - override /study: endogenous
scenarios:
  one_hurdle: {behaviour.hurdle: 1%}
  mixed_pool: {behaviour.groups: [[70bp, 1/3], [100bp, 1/3], [130bp, 1/3]]}
  treasury: {behaviour.signal: treasury}
