"""Self-contained HTML reports: sessions, model cards and group comparisons."""
