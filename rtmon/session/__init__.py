"""What happened in a session. Nothing else interprets its commands and markers."""
