"""Design closed-loop supply chains under uncertainty."""
