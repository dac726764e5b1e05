"""What `check --live` and `check --outputs` try on a real chamber."""
