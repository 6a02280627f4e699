"""The figures of docs/accuracy.md and docs/alarms.md, from the public recordings."""
