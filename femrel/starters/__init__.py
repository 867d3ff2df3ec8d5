"""The studies that `femrel new --starter` writes, and the shapes that they draw. Each runs as it is."""
