"""The accuracy of the methods. Run one as `python -m tools.studies.NAME`."""
