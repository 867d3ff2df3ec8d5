"""The solvers that `solver.model` chooses between. `interface` says what each must give."""
