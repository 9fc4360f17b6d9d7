"""A read-only web page of the running tests."""
