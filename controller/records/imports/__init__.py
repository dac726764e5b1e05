"""Add the batches of another recorder's log to the journal."""
