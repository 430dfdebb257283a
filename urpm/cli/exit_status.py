"""The statuses that the command ends with, besides 0."""

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130
