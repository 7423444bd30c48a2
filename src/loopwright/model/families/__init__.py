"""One file for each family of variables, rows and costs."""
