"""The rest of a day that is under way."""
