"""What is made of a finished search: fresh scores, curves, intervals and held-out checks."""
