"""The text tables that people bring, read as they really save them."""
