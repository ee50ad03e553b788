"""What stages work with: the problem as arrays, routings, budgets and the incumbent."""
