"""Find the recordings in a lab's folders, through an index that can be deleted."""
