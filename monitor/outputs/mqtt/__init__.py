"""Beds on an MQTT broker: publishing them, and the station that follows them all."""
