"""The application: pipeline, alarms, settings, command line and window."""
