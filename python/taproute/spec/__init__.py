"""Specs: their sections, their files, `extends`, and their error messages."""
