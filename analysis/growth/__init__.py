"""Crack growth: rates from crack lengths, and laws from rates."""
