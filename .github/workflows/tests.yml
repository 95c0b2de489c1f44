name: Tests

on:
  push:
    branches: [main]
  pull_request:
  workflow_call:

permissions:
  contents: read

env:
  RMPSD_REQUIRE_C: "1"

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
        python: ["3.11", "3.13"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - run: pip install -e ".[test]"
      - run: pytest --numprocesses=auto --dist=loadfile tests .ci/test_guide.py

  check:
    name: ${{ matrix.name }}
    strategy:
      fail-fast: false
      matrix:
        include:
          - name: lint
            python: "3.11"
            run: pip install -e ".[plot,lint]" && .ci/lint
          - name: oldest versions
            python: "3.11"
            run: .ci/versions oldest
          - name: newest versions
            python: "3.x"
            run: .ci/versions newest
          - name: sanitizers
            python: "3.11"
            run: .ci/sanitize
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
          check-latest: true
      - run: ${{ matrix.run }}
