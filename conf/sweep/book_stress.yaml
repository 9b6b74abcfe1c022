# @package _global_
# The book's losses where rates are lower or wilder, and borrowers quicker or slower to refinance.
defaults:
  - override /study: book
rates:
  r0: [2.5%, 3%, 4%]
  sigma: [1.5%, 3%]
behaviour:
  differential: [30bp, 60bp, 120bp]
  spread: 50bp
simulation:
  paths: 20000
