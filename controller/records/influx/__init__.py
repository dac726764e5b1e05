"""Send the journal to InfluxDB."""
