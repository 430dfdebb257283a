"""The command line. A command parses its arguments, calls a public function and prints the answer.

`process` is the entry point, and `commands/` holds the commands. They share the flags of `options`
and the steps of `running`. This file has the statuses that the process ends with, besides 0.
"""

EXIT_FAILED = 1  # there is no feasible plan, or the run failed
EXIT_BAD_INPUT = 2
EXIT_INTERRUPTED = 130  # as a shell reports Ctrl-C
