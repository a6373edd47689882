"""The report: what is read from the results, and the figures, tables and sheets made of it."""
