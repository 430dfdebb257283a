"""Links and streets, and the places on them. `links` has the steps, in order."""
