"""The soft-PLC.

Internal: the Python API may change in any release. The `ingotcool` command is the stable interface.
"""
