"""The `ingotcool` command."""
