# @package _global_
# Caspari (2018), Figure 6.1: the premium against the starting rate, the mean reversion and the
# volatility. Each of its curves is a line through the base case, in the middle of this cube.
# The thesis's monthly κ is 1/12 of the one here, and its σ is 1/√12.
rates:
  r0: 2%..4%/50bp
  kappa: 0.06..0.18/0.03
  sigma: [1.16047404%, 1.69740979%, 2.23434554%, 2.77128129%, 3.30821704%]
behaviour:
  differential: 60bp
