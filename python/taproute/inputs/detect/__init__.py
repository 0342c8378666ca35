"""Finding, from an export's content and its column names, how it should be read."""
