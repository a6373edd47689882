"""What reads results and experiments: maps, the reduced theory, reports and tracking."""
