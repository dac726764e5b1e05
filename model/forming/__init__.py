"""Calculators for the heat steps around the chamber."""
