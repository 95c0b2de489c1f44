# shellcheck shell=bash
# Shared by the scripts here. They set `target`, and start at the top of the clone.
cache=${XDG_CACHE_HOME:-$HOME/.cache}/rmpsd/${target:?}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export RMPSD_REQUIRE_C=1 PIP_DISABLE_PIP_VERSION_CHECK=1 PIP_ROOT_USER_ACTION=ignore
unset PYTHONPATH

# Prints an expression over pyproject.toml, which is `config` and has `extras`, as lines.
setting() {
    python3 -c "import tomllib
config = tomllib.load(open('pyproject.toml', 'rb'))
extras = config['project']['optional-dependencies']
print(*$1, sep='\n')"
}

# Prints what the extra `test` needs, with the extras that it names.
test_requirements() {
    setting "[name for extra in extras if extra != 'lint' for name in extras[extra] if not name.startswith('rmpsd')]"
}

# Runs a command that fills a folder, given as its last argument, unless an earlier run has filled it.
once() {
    local folder=$1
    shift
    [[ -d $folder ]] && return
    rm -rf "$folder.part" && mkdir -p "$folder.part"
    "$@" "$folder.part"
    mv "$folder.part" "$folder"
}

# Installs these Debian packages, unless all are there.
debian() {
    [[ $(dpkg-query -Wf '${db:Status-Status}\n' "$@" 2>/dev/null | grep -cx installed) == "$#" ]] && return
    local get=(env DEBIAN_FRONTEND=noninteractive apt-get -qq)
    ((EUID == 0)) || get=(sudo "${get[@]}")
    "${get[@]}" update
    "${get[@]}" install -y --no-install-recommends "$@" >/dev/null
}

# apt-get with a state of its own, which keeps it away from this machine's packages.
private_apt() {
    local apt=$work/apt
    mkdir -p "$apt/lists/partial" "$apt/archives/partial" && touch "$apt/status"
    apt-get -qq -o APT::Sandbox::User="$(id -un)" \
        -o Dir::State="$apt" -o Dir::State::status="$apt/status" -o Dir::Cache="$apt" "$@"
}

# Copies the checkout to $work/source without what earlier builds left in it. Only compiled kernels are kept.
copy_source() {
    mkdir -p "$work/source/build" "$cache/kernels"
    git ls-files -z --cached --others --exclude-standard |
        tar c --null --ignore-failed-read -T - | tar x -C "$work/source"
    ln -s "$cache/kernels" "$work/source/build/kernels"
}

# conda-forge's Python for Windows, in the given folder.
fetch_windows_python() {
    command -v micromamba >/dev/null || { echo "Install micromamba, which fetches Python for Windows." >&2; exit 1; }
    rmdir "$1"
    CONDA_OVERRIDE_WIN=10 micromamba create -qy -p "$1" --platform win-64 -c conda-forge python=3.11 ucrt
}
