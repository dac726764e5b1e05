"""What earlier batches have taught about the chamber. docs/memory.md tells how it is used."""
