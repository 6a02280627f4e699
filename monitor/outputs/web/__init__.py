"""The page for a phone or a wall screen."""
