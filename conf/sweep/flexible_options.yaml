# @package _global_
# What each further option adds to the fair premium.
defaults:
  - override /study: flexible
mortgage:
  options: 0..8/1
