"""Crack cameras, and vision systems that measure the crack themselves."""
