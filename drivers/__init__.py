"""Device contracts (`drivers.contracts`), real instruments, and the registry of both."""
