# The tests, the self-test and the demo with MSVC and WARP, and the distribution of a release.
# This workflow has never run: only actionlint has checked it.
name: Windows

on:
  push:
    branches: [main]
  pull_request:
  release:
    types: [published]

permissions:
  contents: read

env:
  CARGO_INCREMENTAL: 0

jobs:
  test:
    runs-on: windows-2025
    timeout-minutes: 120
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - run: rustup default 1.95.0
      - run: cargo xtask test
      - if: ${{ !cancelled() }}
        run: cargo run --release --package hitchless-cli -- selftest --adapter warp
      - if: ${{ !cancelled() }}
        run: cargo xtask demo --adapter warp --output demo.html
      - uses: actions/upload-artifact@v4
        with:
          name: demo
          path: demo.html

  dist:
    if: github.event_name == 'release'
    needs: test
    strategy:
      matrix:
        include:
          - { system: windows-2025, archive: zip }
          - { system: ubuntu-24.04, archive: tar.gz }
    runs-on: ${{ matrix.system }}
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - run: rustup default 1.95.0
      - if: runner.os == 'Linux'
        run: rustup target add x86_64-pc-windows-gnu
      - run: cargo xtask dist
      - shell: bash
        run: gh release upload "$TAG" target/dist/*."$ARCHIVE" --clobber
        env:
          ARCHIVE: ${{ matrix.archive }}
          GH_TOKEN: ${{ github.token }}
          TAG: ${{ github.event.release.tag_name }}
