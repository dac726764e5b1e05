"""The scan loop, and the supervisor that wires the field, the logic, the records and the helpers."""
