"""The journal: the one record of what the service saw and did."""
