"""When to refinance an annuity, once (Xie, Zhang and Edwards 2017)."""
