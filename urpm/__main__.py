"""`python -m urpm`."""

from urpm.cli.process import main

main()
