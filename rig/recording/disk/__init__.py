"""The files beside a recording, its lock and the space on its disk."""
