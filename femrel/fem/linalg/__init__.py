"""The sparse Cholesky factorisation, which solves for displacements and also tests stability."""
