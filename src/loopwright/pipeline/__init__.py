"""The stages joined up into runs, for the command line, the Python API and the workflow."""
