"""The searches, and the parts to build another from."""
