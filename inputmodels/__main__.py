"""`python -m inputmodels`, for where the command is not on the path."""

from inputmodels.cli import main

main()
