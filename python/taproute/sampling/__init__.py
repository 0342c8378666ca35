"""The engine, which runs any blocks, and the built-in blocks."""
