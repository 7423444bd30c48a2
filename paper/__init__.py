"""The page that compares our results with those of Zeballos et al. (2014)."""
