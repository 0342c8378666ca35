"""The statistical model, and the built-in kinds of its parts."""
