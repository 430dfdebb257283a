"""`python -m urpm`."""

from urpm.cli.main import main

main()
