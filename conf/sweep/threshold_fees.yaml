# @package _global_
# Fees lower the thresholds, and most where few payments are left to earn them back.
defaults:
  - override /study: threshold
study:
  month: [1, 61, 121, 181, 217]
fees:
  cost: 0..3%/50bp
