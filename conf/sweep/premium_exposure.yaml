# @package _global_
# Caspari (2018), Figures 6.2 and 6.3: 30 bp is charged, and the parameters turn out otherwise.
# Each curve is a line through the base case. The thesis's monthly σ is 1/√12 of the one here.
rates:
  theta: 0%..6%/1%
  sigma: [0, 1.03923048%, 2.23434554%, 3.11769145%, 4.15692194%]
behaviour:
  differential: 60bp
  bias: [0, 25bp, 50bp, 60bp, 100bp, 150bp, 200bp, 250bp]
  spread: 0..250bp/50bp
fees:
  premium: 30bp
