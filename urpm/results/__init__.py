"""What is stored and reported, and how sure it is."""
