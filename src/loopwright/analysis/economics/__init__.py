"""What limits and sites are worth."""
