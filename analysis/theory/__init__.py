"""The paper's reduced theory of a cell: coupling functions and closed forms."""
