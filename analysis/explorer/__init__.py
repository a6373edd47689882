"""What lets a reader look around: the page that explores a result, and the cell's picture."""
