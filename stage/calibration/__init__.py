"""The solvers, and the wizard that drives them."""
