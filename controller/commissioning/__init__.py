"""What `check` says of the settings, and what `--live` and `--outputs` try on a real chamber."""
