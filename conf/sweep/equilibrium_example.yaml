# @package _global_
# Pliska's example: four short rates, five yearly payments and a cost of 3%.
defaults:
  - override /study: equilibrium
