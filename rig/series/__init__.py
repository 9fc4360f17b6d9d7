"""A series: one plan, one rig and a table of specimens. Its recordings tell how far it is."""
