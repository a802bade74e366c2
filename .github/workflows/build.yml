# The logic is in the scripts, so that it can be tried on any Debian machine.
name: build

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  linux:
    runs-on: ubuntu-24.04
    container: rust:1-bookworm
    steps:
      - run: apt-get update && apt-get install --yes python3-venv python3-dev libpython3.11 unzip
      - uses: actions/checkout@v4
      - run: git config --global safe.directory "$PWD" && rustup component add clippy rustfmt
      - run: .ci/run

  release:
    runs-on: ubuntu-24.04
    container: rust:1-bookworm
    steps:
      - run: apt-get update && apt-get install --yes python3-venv unzip
      - uses: actions/checkout@v4
      - run: rustup target add aarch64-unknown-linux-gnu {x86_64,aarch64}-apple-darwin x86_64-pc-windows-gnu
      - run: scripts/release dist --all
      - run: scripts/check-wheel dist
      - run: scripts/check-platforms dist
      - run: scripts/check-fmus fmus dist
      - uses: actions/upload-artifact@v4
        with: { name: linux, path: dist }
      - uses: actions/upload-artifact@v4
        with: { name: fmus, path: fmus }

  native:
    needs: release
    strategy:
      fail-fast: false
      matrix:
        os: [macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with: { python-version: "3.12" }
      - uses: actions/download-artifact@v4
        with: { name: fmus, path: fmus }
      - name: The FMUs that Linux has exported, in FMPy
        run: scripts/check-fmus fmus
      - run: python3 -m pip wheel . --no-deps --wheel-dir dist
      - run: scripts/check-wheel dist
      - uses: actions/upload-artifact@v4
        with: { name: "${{ matrix.os }}", path: dist }
      - run: cargo test --workspace --locked

  openmodelica:
    needs: release
    runs-on: ubuntu-24.04
    container: openmodelica/openmodelica:v1.25.0-minimal
    steps:
      - uses: actions/checkout@v4
      - uses: actions/download-artifact@v4
        with: { name: linux, path: dist }
      - run: tar -xf dist/fmuloop-*-linux.tar.gz --strip-components=1 --directory /usr/local
      - run: scripts/check-openmodelica imported
