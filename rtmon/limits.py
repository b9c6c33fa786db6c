"""Input size limits. Each is well above real use."""

MAX_CHANNELS = 1024
"""EEG channels in one stream."""

MAX_COLUMNS = 8192
"""Columns of any kind in one stream or file."""

MIN_RATE = 1.0
MAX_RATE = 50_000.0
"""Samples per second."""

MAX_LINE_BYTES = 1 << 20
"""One line of a text file."""

MAX_WINDOW = 3600.0
"""Seconds in one feature window."""

MAX_FEATURES = 2_000_000
"""Features in one run."""

MAX_STATE_BYTES = 4 << 30
"""Memory for one set of window sums."""
