"""What a user can set. Imports no numerical library."""
