"""The sparse Cholesky factor, which also tests stability."""
