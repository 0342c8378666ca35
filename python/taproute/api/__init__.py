"""The public functions, one to a module. Each only checks its arguments and calls the machinery."""
