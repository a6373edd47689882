"""Steps 1 and 2: the body's outline and pose in one picture."""
