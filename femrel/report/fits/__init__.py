"""The text and the figures of `femrel fit`."""
