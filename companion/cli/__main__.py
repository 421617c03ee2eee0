"""`python -m companion.cli`, for starting the command with a known interpreter."""

from companion.cli.main import main

if __name__ == "__main__":
    main()
