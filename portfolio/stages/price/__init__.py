"""Branch, price and cut on the path formulation (the thesis's section 3.6)."""
