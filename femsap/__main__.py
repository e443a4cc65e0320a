"""`python -m femsap`, for when the `femsap` script is not on the PATH."""

from .cli import main

main()
