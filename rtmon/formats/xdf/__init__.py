"""XDF (Extensible Data Format) files."""
