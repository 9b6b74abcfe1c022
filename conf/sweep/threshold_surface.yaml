# @package _global_
# Xie, Zhang and Edwards, Figure 2: the threshold by month and discount rate, with their 10,000 paths.
defaults:
  - override /study: threshold
study:
  month: 1..229/12
rates:
  discount_r0: 1%..5%/1%
simulation:
  paths: 10000
