"""The journal, and what is read from it: exports and InfluxDB."""
