"""Mathematics that knows no market: automatic differentiation, solvers and option formulas."""
