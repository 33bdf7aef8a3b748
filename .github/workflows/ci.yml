name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  openmodelica:
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version-file: .python-version
      - uses: OpenModelica/setup-openmodelica@v1
        with:
          version: stable
          packages: omc
      - name: Install the Modelica Standard Library
        working-directory: ${{ runner.temp }}
        run: |
          echo 'installPackage(Modelica, "4.0.0"); installPackage(Modelica, "3.2.3", exactMatch=true); getErrorString();' > install.mos
          omc install.mos
      - run: .ci/run
        env:
          MODGEN_REQUIRE_OMC: "1"

  without-openmodelica:
    runs-on: ubuntu-24.04
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.15"
      - run: .ci/run
        env:
          PYTHON: python3.15

  lower-bounds:
    runs-on: ubuntu-24.04
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version-file: .python-version
      - run: make test-lowest
