"""From draws to diagnostics, tables and the run folder."""
