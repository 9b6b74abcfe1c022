# @package _global_
# Caspari (2018), Figure 3.1: as rates fall, the option holds the value near par.
defaults:
  - override /study: valuation
rates:
  r0: 0%..10%/25bp
mortgage:
  type: [linear, annuity, interest_only]
