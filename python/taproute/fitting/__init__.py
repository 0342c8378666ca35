"""The steps of a fit, from a spec and its files to a finished run folder."""
