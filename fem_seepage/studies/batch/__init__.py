"""Many runs from one study file: sweeps, convergence and Monte Carlo."""
