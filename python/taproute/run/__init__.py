"""The run folder: recording draws into it, its format, and opening it again."""
