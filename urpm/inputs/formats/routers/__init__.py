"""The saved replies of routing services."""
