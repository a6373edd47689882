"""What the user is told, and how: errors, warnings, progress and arguments."""
