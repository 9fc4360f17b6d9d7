"""Tell people who are not at the rig: by mail, by a webhook, or by a program of their own."""
