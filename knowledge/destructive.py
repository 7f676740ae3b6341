"""The paper's destructive strategy."""
