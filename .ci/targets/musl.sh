# shellcheck shell=bash disable=SC2016,SC2034,SC2154,SC2155
debian musl-tools make xz-utils

# Runs apt-get on one kind of file from one release of Debian.
from_debian() {
    local list=(-o "Dir::Etc::SourceList=$work/sources.list" -o Dir::Etc::SourceParts=-)
    apt-get indextargets --format "$1 \$(REPO_URI) $2 main" 'Codename: bookworm' | sort -u >"$work/sources.list"
    private_apt "${list[@]}" update
    private_apt "${list[@]}" "${@:3}"
}

# NumPy's wheels pack their relocations, which musl reads from 1.2.4 on. Debian 12 has 1.2.3.
# HiGHS's wheel counts on the system for zlib.
make_system_libraries() (
    mkdir "$work/system" && cd "$work/system" || exit
    from_debian deb trixie download musl
    dpkg -x musl_*.deb . && cp usr/lib/x86_64-linux-musl/libc.so "$1"
    from_debian deb-src bookworm source --download-only zlib
    tar xf zlib*.orig.tar.bz2 --strip-components=1
    (CC=musl-gcc ./configure && make install libdir="$1" sharedlibdir="$1" prefix="$PWD/unused") >/dev/null
)

# Builds Python against musl from Debian's sources, with the libraries that its zlib, bz2 and lzma need.
build_musl_python() (
    mkdir "$work/musl" && cd "$work/musl" || exit
    from_debian deb-src bookworm source --download-only python3.11 zlib bzip2 xz-utils
    for archive in *.orig.tar.{gz,bz2,xz}; do [[ ! -f $archive ]] || tar xf "$archive"; done
    echo "Building Python against musl. The log is $cache/python.log."
    exec >"$cache/python.log" 2>&1
    libraries=$PWD/libraries
    export CC=musl-gcc CFLAGS="-O1 -fPIC" MAKEFLAGS="-j$(nproc)" PKG_CONFIG_LIBDIR=$libraries/lib/pkgconfig
    (cd zlib*/ && ./configure --static --prefix="$libraries" && make install)
    make -C bzip2*/ install CC=$CC CFLAGS="$CFLAGS" PREFIX="$libraries"
    (cd xz*/ && ./configure --disable-shared --prefix="$libraries" && make -C src/liblzma install)
    cd Python*/ || exit
    # musl-gcc names glibc's triplet, which would lead the build to glibc's headers.
    sed -i 's/$CC --print-multiarch/true/' configure
    sed -i '/self.add_multiarch_paths()/d' setup.py
    ./configure --build=x86_64-linux-musl --prefix="$1" --without-ensurepip --disable-test-modules \
        OPT=-DNDEBUG CPPFLAGS="-I$libraries/include" LDFLAGS="-L$libraries/lib"
    make
    make install
)

# With --argv0, sys.executable is the wrapper, so that the processes which tests start get the same musl.
launcher() {
    wrap env "PYTHONHOME=$root" "PYTHONPATH=$work/wheel:$site" \
        "$cache/system/libc.so" --library-path "$cache/system" --argv0 "$work/python" "$root/bin/python3.11"
}

root=$cache/root
once "$cache/system" make_system_libraries
once "$root" build_musl_python
platform=(--platform musllinux_1_2_x86_64 --platform musllinux_1_1_x86_64)
CC=musl-gcc LDSHARED="musl-gcc -shared" CPPFLAGS="-I$root/include/python3.11" \
    SETUPTOOLS_EXT_SUFFIX=.cpython-311-x86_64-linux-musl.so build_wheel
