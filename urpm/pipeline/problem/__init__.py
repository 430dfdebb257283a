"""What a run is asked: its options, its rules and its time, and why a request may have no answer.

`definition` holds the `Problem`, which every later step reads.
"""
