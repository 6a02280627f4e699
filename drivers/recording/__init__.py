"""The `.pulserec` file. docs/recording-format.md describes it."""
