"""When to refinance an annuity, once (Xie, Zhang and Edwards 2017).

A month discounts by 1/(1 + f̄/12), where f̄ is its mean of the discount rate. Refinancing saves the
fall in every later payment, less the fees, all discounted to today. Never refinancing saves 0. With
no volatility, the hindsight and the optimal threshold both equal the deterministic answer.
"""
