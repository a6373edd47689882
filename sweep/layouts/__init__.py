"""What arrays a store holds, and how its grid is cut into chunks. No files."""
