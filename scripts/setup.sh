# shellcheck shell=bash
# Installs what normlab needs. The other scripts source this file.

say() { printf 'normlab: %s\n' "$*" >&2; }
have() { command -v "$1" >/dev/null 2>&1; }
uses_apt() { have apt-get && have dpkg-query; }

as_root() {
    if [ "$(id -u)" -eq 0 ]; then
        "$@"
    elif have sudo; then
        sudo "$@"
    else
        say "this step needs root, and there is no sudo: $*"
        exit 1
    fi
}

install_packages() {
    local package missing=()
    for package in "$@"; do
        dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null | grep -qx installed ||
            missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    say "installing ${missing[*]}"
    as_root apt-get update -qq >&2
    as_root env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2
}

require_rust() {
    have cargo || PATH="$HOME/.cargo/bin:$PATH"
    have cargo || {
        say "cargo was not found. Install Rust 1.95 or later from https://rustup.rs"
        exit 1
    }
}

shaderc_links() {
    local scratch status=0
    scratch=$(mktemp -d)
    echo 'void *shaderc_compiler_initialize(void); int main(void) { return !shaderc_compiler_initialize(); }' |
        cc -x c - -o "$scratch/probe" -lshaderc 2>/dev/null && "$scratch/probe" 2>/dev/null || status=1
    rm -r "$scratch"
    return $status
}

# Debian 12's libshaderc.so has undefined symbols, and its static library lacks glslang. Merging
# the static archives takes seconds; building shaderc from source takes over ten minutes.
# The shaderc crate finds the merged library through pkg-config.
repair_shaderc() {
    local folder=/usr/local/lib/normlab-shaderc pc=/usr/local/lib/pkgconfig/shaderc.pc
    [ -f "$folder/libshaderc_combined.a" ] && [ -f "$pc" ] && return 0
    shaderc_links && return 0
    if [ -f "$pc" ] && ! grep -q "$folder" "$pc"; then
        say "using the shaderc that $pc describes"
        return 0
    fi
    install_packages glslang-dev spirv-tools
    say "the system's shaderc does not link; merging its static archives into $folder"
    local scratch name archive
    scratch=$(mktemp -d)
    {
        echo "create $scratch/libshaderc_combined.a"
        for name in shaderc_combined glslang MachineIndependent OSDependent OGLCompiler \
            GenericCodeGen SPIRV SPIRV-Tools-opt SPIRV-Tools; do
            archive=$(cc -print-file-name="lib$name.a")
            if [ -f "$archive" ]; then echo "addlib $archive"; fi
        done
        printf 'save\nend\n'
    } | ar -M
    printf 'Name: shaderc\nDescription: shaderc, merged for normlab\nVersion: %s\nLibs: -L%s -lstdc++\n' \
        "$(dpkg-query -W -f '${source:Upstream-Version}' libshaderc-dev)" "$folder" >"$scratch/shaderc.pc"
    as_root install -D -m 644 "$scratch/libshaderc_combined.a" "$folder/libshaderc_combined.a"
    as_root install -D -m 644 "$scratch/shaderc.pc" "$pc"
    rm -r "$scratch"
    # An earlier build may have remembered the broken library.
    if [ -d "$root/target" ]; then
        cargo clean -q --manifest-path "$root/Cargo.toml" -p shaderc-sys
        cargo clean -q --manifest-path "$root/Cargo.toml" -p shaderc-sys --release
    fi
}

has_vulkan_driver() {
    compgen -G '/usr/share/vulkan/icd.d/*.json' >/dev/null ||
        compgen -G '/etc/vulkan/icd.d/*.json' >/dev/null
}

lavapipe_manifest() {
    local manifest=/usr/share/vulkan/icd.d/lvp_icd.$HOSTTYPE.json
    [ -f "$manifest" ] || manifest=/usr/share/vulkan/icd.d/lvp_icd.json
    echo "${NORMLAB_LAVAPIPE:-$manifest}"
}

setup_for_running() {
    require_rust
    if ! uses_apt; then
        if [ -z "${VULKAN_SDK:-}${SHADERC_LIB_DIR:-}" ] && ! pkg-config --exists shaderc 2>/dev/null; then
            say "shaderc was not found, and this system has no apt. Install a C++ compiler, shaderc,"
            say "the Vulkan loader and your GPU's Vulkan driver, then run this again:"
            say "  Fedora:         dnf install gcc-c++ libshaderc-devel vulkan-loader mesa-vulkan-drivers"
            say "  Arch:           pacman -S base-devel shaderc vulkan-icd-loader vulkan-swrast"
            say "  macOS, Windows: the Vulkan SDK from https://vulkan.lunarg.com, with VULKAN_SDK set"
            exit 1
        fi
        return 0
    fi
    local packages=(g++ pkg-config libshaderc-dev libvulkan1 libxkbcommon-x11-0 libxcursor1 libxi6 libx11-xcb1)
    has_vulkan_driver || packages+=(mesa-vulkan-drivers)
    install_packages "${packages[@]}"
    repair_shaderc
}

setup_for_testing() {
    setup_for_running
    if uses_apt; then
        # chromium-common holds SwiftShader.
        install_packages mesa-vulkan-drivers vulkan-validationlayers chromium-common chromium \
            xvfb xdotool weston
    else
        say "the tests also need lavapipe, SwiftShader (part of Chromium), the Vulkan validation"
        say "layer, Chromium, Xvfb, xdotool and weston; see docs/architecture.md"
    fi
}

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
