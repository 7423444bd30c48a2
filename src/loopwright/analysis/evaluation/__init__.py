"""Out-of-sample evaluation of a design, and the reduction that relies on it."""
