# @package _global_
# The main job: 1,200 scenarios, each with its differential calibrated.
rates:
  theta: [0%, 2%, 4%, 5.9%]
mortgage:
  type: [linear, annuity, interest_only]
fees:
  penalty: [0, 0.5%, 1%, 2%]
behaviour:
  bias: 0..100bp/25bp
  spread: 0..100bp/25bp
