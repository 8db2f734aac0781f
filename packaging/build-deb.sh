#!/usr/bin/env bash
# Builds the Debian package under target/debian. Needs `cargo install cargo-deb`.
#
#   build-deb.sh [CARGO-PROFILE]
set -euo pipefail
cd "$(dirname "$0")/.."
profile=${1:-release}

# The assets in Cargo.toml name these files.
generated=target/generated
mkdir -p "$generated"
for kind in man complete-bash complete-zsh complete-fish; do
    cargo run --locked --quiet --profile "$profile" -- --generate "$kind" >"$generated/$kind"
done
cargo deb --locked --no-build --profile "$profile"
