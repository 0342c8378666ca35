"""How travel times scatter about a path's mean."""
