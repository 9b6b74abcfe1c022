# @package _global_
# Roncoroni and Moro, Figure 5: the cost over the first rate and the fee, with their 10,000 paths.
defaults:
  - override /study: flexible
rates:
  r0: 1%..9%/50bp
fees:
  penalty: 0..2%/25bp
simulation:
  paths: 10000
