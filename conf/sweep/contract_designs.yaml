# @package _global_
# Which terms buy the premium down: each design's fair premium, and the risk that it leaves.
scenarios:
  penalty_free: {fees.penalty: 0}
  lockout: {mortgage.lockout_months: 60}
  five_year_windows: {mortgage.window_months: 60}
  floor: {mortgage.floor: 2.75%}
  barrier: {mortgage.barrier: 2%}
  fixed_penalty: {fees.fixed_penalty: 2%}
  dutch_penalty: {fees.compensation: 100%, fees.free_share: 10%}
  upfront_fee: {fees.upfront: 2%}
