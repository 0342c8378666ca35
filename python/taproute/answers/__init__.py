"""Planners' questions, put to a model and its draws."""
