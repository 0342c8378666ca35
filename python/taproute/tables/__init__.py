"""The one place where files become text and tables, and tables become files."""
