name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-latest
    # .ci/run expects Debian with Rust, and installs the rest with apt-get.
    container: rust:1.95-bookworm
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
        with:
          # The API is compared with the released commits.
          fetch-depth: 0
      - run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      # It keeps the dependencies' builds, and the tools that `cargo install` has added.
      - uses: Swatinem/rust-cache@v2
        with:
          cache-on-failure: true
      # A failing test is the likeliest fault, so it shows before the long checks begin.
      - run: cargo test --all-features
      - run: .ci/run
