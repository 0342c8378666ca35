"""Sizes past which input is refused. Each is well above any real metro's; see docs/inputs.md."""

STATIONS = 2_000
STOPS_IN_PATTERN = 400
LEG_LINKS = 30_000_000
"""Summed over every stretch of every pattern."""
PATHS = 20_000_000
"""Pairs of stations times `paths.max_count`."""
COSTS = 20_000
INTERVALS = 288
TRIPS = 500_000_000
COLUMNS = 2_000
SPEC_BYTES, SPEC_VALUES, SPEC_DEPTH = 2**20, 100_000, 32
"""The depth bounds both nested tables and `extends`."""
WHOLE_FILE_BYTES = 2**30
"""For what cannot be streamed: workbooks, packed Parquet files and network tables."""
LINE_BYTES = 2**24
UNPACKED_BYTES = 2**38
PACKING_RATIO, FREE_UNPACKED_BYTES = 200, 2**27
"""A file may unpack to more than this many times its size only up to that many bytes."""
