"""Alarms to people, through apprise; and a heartbeat to whoever watches the gateway."""
