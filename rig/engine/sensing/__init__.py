"""The cameras and thermometers: when each is asked, and what becomes of its answer."""
