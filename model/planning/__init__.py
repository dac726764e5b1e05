"""Planning a load, sizing a chamber and fitting the model to past batches."""
