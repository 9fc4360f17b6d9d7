"""The crack tracker.

A survey of the whole picture (`scene`, `outline`, `survey`) finds the notches. Each picture is then
measured in small windows (`tip_fit`, `gauge`), and `tracker` decides when to survey again.
"""
