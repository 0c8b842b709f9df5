# shellcheck shell=bash
# Sourced by scripts/firmware, after setup.sh: a compiler for the RP2040, and the emulator.

BOARD_TARGET=thumbv6m-none-eabi
BOARD_BUILD=$CACHE/firmware/target
DEBIAN_RUST=$CACHE/firmware/rust
EMULATOR=$ROOT/firmware/emulator

need_emulator() {
    command -v python3 >/dev/null || need_packages python3
    command -v node >/dev/null || need_packages nodejs
    local installed=$EMULATOR/node_modules/installed-lock.json
    cmp -s "$EMULATOR/package-lock.json" "$installed" && return
    command -v npm >/dev/null || need_packages npm
    (cd "$EMULATOR" && npm ci --ignore-scripts --no-audit --no-fund --no-update-notifier >&2)
    cp "$EMULATOR/package-lock.json" "$installed"
}

has_board_target() { [[ -d $(rustc --print sysroot)/lib/rustlib/$BOARD_TARGET ]]; }

# Where rustup cannot add the target, Debian's newest compiler builds `core` from its source.
need_board_compiler() {
    need_packages build-essential
    need_rust
    if has_board_target || [[ -d $DEBIAN_RUST ]]; then return; fi
    timeout 60 rustup target add "$BOARD_TARGET" >/dev/null 2>&1 || unpack_debian_rust
}

# dependency PACKAGE PREFIX
dependency() { LC_ALL=C apt-cache depends "$1" | awk -v prefix="$2" '$1 == "Depends:" && index($2, prefix) == 1 && !seen++ { print $2 }'; }

# Into the cache, so that it does not take the place of the system's Rust.
unpack_debian_rust() {
    command -v apt-get >/dev/null || fail "Rust lacks the RP2040's target. Run: rustup target add $BOARD_TARGET"
    say "rustup could not add $BOARD_TARGET, so Debian's compiler is unpacked into $DEBIAN_RUST"
    ((EUID != 0)) || apt-get update -qq >&2 || say "The package lists could not all be updated; trying with those at hand."
    local library llvm draft package
    library=$(dependency libstd-rust-web-dev libstd-rust-web-) || true
    [[ -n $library ]] || fail "this system has no rustc-web package. Run: rustup target add $BOARD_TARGET"
    llvm=$(dependency "$library" libllvm)
    mkdir -p "$CACHE/firmware"
    draft=$(mktemp -d "$DEBIAN_RUST.XXXXXX")
    (cd "$draft" && apt-get download -qq rustc-web rust-web-src rust-web-clippy libstd-rust-web-dev "$library" "$llvm" \
        libz3-4 libedit2 libxml2 >&2)
    for package in "$draft"/*.deb; do
        dpkg --extract "$package" "$draft"
        rm "$package"
    done
    mv -T "$draft" "$DEBIAN_RUST"
}

# Runs cargo on the boards' workspace.
board_cargo() (
    cd "$ROOT/firmware/boards" || exit
    export CARGO_TARGET_DIR=$BOARD_BUILD
    # Flags for the host would replace those that link the images.
    unset RUSTFLAGS CARGO_ENCODED_RUSTFLAGS
    has_board_target && exec cargo "$@"
    local libraries=("$DEBIAN_RUST"/usr/lib/*-linux-gnu*) linker
    linker=$(rustc --print target-libdir)/../bin/rust-lld
    export CARGO_TARGET_THUMBV6M_NONE_EABI_LINKER=$linker LD_LIBRARY_PATH=${libraries[0]}
    export RUSTC=$DEBIAN_RUST/usr/bin/rustc RUSTC_BOOTSTRAP=1 CARGO_UNSTABLE_BUILD_STD=core
    [[ $1 == clippy ]] && exec "$DEBIAN_RUST/usr/bin/cargo-clippy" "$@"
    exec cargo "$@"
)
