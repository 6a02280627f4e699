"""Push to a locked phone, through Apprise."""
