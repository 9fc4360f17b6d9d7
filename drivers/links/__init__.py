"""Serial, TCP and Modbus links, with a deadline on every call."""
