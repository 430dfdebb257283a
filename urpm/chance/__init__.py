"""The three stages of the paper, and the decision criteria."""
