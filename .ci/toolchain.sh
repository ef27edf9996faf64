# Other Rust toolchains, from conda-forge. The scripts beside this one source it.

skip() {
    echo "$0 was skipped: $*"
    exit 0
}

# use_toolchain NAME PACKAGES...
# Installs the packages in target/NAME unless they are there. Cargo then uses them, and builds there.
use_toolchain() {
    local folder=$PWD/target/$1
    shift
    command -v micromamba > /dev/null || skip "micromamba is missing"
    if [ "$(cat "$folder/installed" 2> /dev/null)" != "$*" ]; then
        rm -rf "$folder"
        micromamba create --quiet --yes --prefix "$folder/toolchain" --channel conda-forge "$@"
        echo "$*" > "$folder/installed"
    fi
    export PATH=$folder/toolchain/bin:$PATH CARGO_TARGET_DIR=$folder/build
    rustc --version
}
