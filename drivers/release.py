"""The version of Pulsesift. It stands this low since recordings name it, and pyproject.toml reads it here."""

VERSION = "0.3.0"
