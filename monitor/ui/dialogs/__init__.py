"""The dialogs. None runs an event loop of its own, so alarms and Ctrl-C work while one is open."""
