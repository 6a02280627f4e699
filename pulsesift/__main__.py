"""`python -m pulsesift` is the `pulsesift` command."""

from monitor.cli import main

if __name__ == "__main__":
    main()
