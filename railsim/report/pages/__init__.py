"""What the report of each command says: one module for each, with a `page` function."""
