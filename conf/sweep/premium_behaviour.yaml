# @package _global_
# Caspari (2018), Table F.1: borrowers who stray from the threshold.
behaviour:
  differential: 60bp
  bias: 0..100bp/25bp
  spread: 0..100bp/25bp
