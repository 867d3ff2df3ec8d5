"""Life tests: times to failure, and readings that drift towards a limit."""
