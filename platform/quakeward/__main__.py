"""`python -m quakeward`."""

from quakeward.cli import main

main()
