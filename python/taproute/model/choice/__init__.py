"""Route choice: who chooses, the coefficients, and outside evidence about choices."""
