"""Crack growth rates and the Paris law, live and from a recording."""
