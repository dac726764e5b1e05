"""The OPC UA server for operators."""
