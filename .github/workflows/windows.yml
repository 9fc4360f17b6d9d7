# The whole test suite on real Windows. This workflow passes actionlint, and has not been run yet.
name: Windows

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  test:
    runs-on: windows-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: constraints.txt
      - name: Install, and run a simulated test as a new user would
        run: python run.py demo --headless --speed max --out "$env:RUNNER_TEMP\demo.h5"
      - name: Test
        run: python run.py test tests
