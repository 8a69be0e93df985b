"""MQTT: frames in, alarms out, and the embedded broker."""
