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

# Whether a program that uses shaderc links with these arguments, and starts.
shaderc_links() {
    local scratch status=0
    scratch=$(mktemp -d)
    echo 'void *shaderc_compiler_initialize(void); int main(void) { return !shaderc_compiler_initialize(); }' >"$scratch/probe.c"
    cc "$scratch/probe.c" -o "$scratch/probe" "$@" 2>/dev/null && "$scratch/probe" 2>/dev/null || status=1
    rm -r "$scratch"
    return $status
}

# Debian's static shaderc lacks glslang and SPIRV-Tools, and Debian 12's shared one does not link.
# Merging the archives takes seconds, and gives a binary that needs no shaderc where it runs.
# The shaderc crate finds the merged library through pkg-config.
merge_shaderc() {
    local folder=/usr/local/lib/normlab-shaderc pc=/usr/local/lib/pkgconfig/shaderc.pc
    [ -f "$folder/libshaderc_combined.a" ] && [ -f "$pc" ] && return 0
    if [ -f "$pc" ] && ! grep -q "$folder" "$pc"; then
        say "using the shaderc that $pc describes"
        return 0
    fi
    # Where the shared library works, a static one is not worth a failure for want of root.
    if shaderc_links -lshaderc && [ "$(id -u)" -ne 0 ] && ! sudo -n true 2>/dev/null; then
        return 0
    fi
    install_packages glslang-dev
    if apt-cache show spirv-tools-dev >/dev/null 2>&1; then install_packages spirv-tools-dev; fi
    say "merging shaderc's static archives into $folder"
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
    if ! shaderc_links "$scratch/libshaderc_combined.a" -lstdc++ -lm; then
        say "the merged library does not link; using the shared one"
        rm -r "$scratch"
        return 0
    fi
    printf 'Name: shaderc\nDescription: shaderc, merged for normlab\nVersion: %s\nLibs: -L%s -lstdc++\n' \
        "$(dpkg-query -W -f '${source:Upstream-Version}' libshaderc-dev)" "$folder" >"$scratch/shaderc.pc"
    as_root install -D -m 644 "$scratch/libshaderc_combined.a" "$folder/libshaderc_combined.a"
    as_root install -D -m 644 "$scratch/shaderc.pc" "$pc"
    rm -r "$scratch"
    # An earlier build may have remembered the other library.
    if [ -d "$root/target" ]; then
        for name in dev release; do
            cargo clean -q --manifest-path "$root/Cargo.toml" -p shaderc-sys --profile "$name"
        done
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

swiftshader_manifest() { echo "${NORMLAB_SWIFTSHADER:-/usr/lib/chromium/vk_swiftshader_icd.json}"; }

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
    local packages=(g++ pkg-config libshaderc-dev spirv-tools libvulkan1 libxkbcommon-x11-0 libxcursor1 libxi6 libx11-xcb1)
    has_vulkan_driver || packages+=(mesa-vulkan-drivers)
    install_packages "${packages[@]}"
    merge_shaderc
}

# Slang's makers publish slangc inside a Python package, which is far smaller than the Vulkan SDK.
download_slangc() {
    local folder=$1
    shift
    python3 -m pip download -q --no-deps --only-binary :all: -d "$folder" "$@" 'slangtorch>=1.3.22,<1.4' >&2
    unzip -qoj "$folder"/*.whl 'slangtorch/bin/*' -d "$folder"
    rm "$folder"/*.whl
}

setup_slangc() {
    have slangc && return 0
    [ -z "${NORMLAB_SLANGC:-}" ] || return 0
    local scratch folder=/usr/local/lib/normlab-slang
    say "installing slangc in $folder"
    scratch=$(mktemp -d)
    download_slangc "$scratch"
    as_root install -D -m 755 -t "$folder" "$scratch"/*
    as_root ln -sf "$folder/slangc" /usr/local/bin/slangc
    rm -r "$scratch"
}

setup_for_testing() {
    setup_for_running
    if uses_apt; then
        # chromium-common holds SwiftShader, and the model GPU is built against libvulkan-dev.
        install_packages mesa-vulkan-drivers vulkan-validationlayers chromium-common chromium \
            xvfb xdotool weston libvulkan-dev python3-pip unzip
        setup_slangc
    else
        say "the tests also need lavapipe, SwiftShader (part of Chromium), the Vulkan validation"
        say "layer, slangc, Chromium, Xvfb, xdotool and weston; see docs/architecture.md"
    fi
}

# Makes a small Debian 13 system in $debian_13. Its programs run through its own ld.so, with no chroot.
setup_debian_13() {
    debian_13=${NORMLAB_ROOT:-/var/cache/normlab/trixie}
    [ -f "$debian_13/ready" ] && return 0
    uses_apt || {
        say "this needs debootstrap; or set NORMLAB_ROOT to a Debian 13 root, as scripts/setup.sh makes it"
        exit 1
    }
    install_packages debootstrap debian-archive-keyring
    local mirror
    # shellcheck disable=SC2016 # The variable is apt's.
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
    say "making a Debian 13 root in $debian_13"
    # A run that was cut short is made anew beside it, so nothing of the user's is ever removed.
    local scratch
    as_root mkdir -p "$(dirname "$debian_13")"
    scratch=$(as_root mktemp -d "$debian_13.XXXXXX")
    as_root chmod 755 "$scratch"
    as_root debootstrap --variant=minbase --include=mesa-vulkan-drivers,mesa-drm-shim,vulkan-validationlayers,libvulkan1,vkmark \
        trixie "$scratch" ${mirror:+"$mirror"} >/dev/null
    as_root touch "$scratch/ready"
    as_root mv -T "$scratch" "$debian_13"
}

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
