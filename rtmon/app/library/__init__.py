"""The library: one folder with the clients' records, in SQLite beside ordinary files."""
