"""What this controller would have done with the batches that another control cooled."""
