"""Compiles the kernels. Everything else about the package is in pyproject.toml.

RMPSD_REQUIRE_C=1 makes a failed compile an error. RMPSD_SANITIZE=1 adds bounds checks, ASan and UBSan.

Each compiled module is kept in build/kernels under a hash of all that went into it. Timestamps would not do:
pip installs a fresh Cython for each build, and builds an editable install in a fresh folder.
"""

import contextlib
import gc
import hashlib
import os
import shutil
import sys
import sysconfig
from pathlib import Path

import Cython
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import BaseError, CCompilerError

SANITIZE = os.environ.get("RMPSD_SANITIZE") == "1"
REQUIRED = SANITIZE or os.environ.get("RMPSD_REQUIRE_C") == "1"
KERNELS = Path("rmpsd", "_kernels")
GENERATED = Path("build", "cython")
CACHE = Path("build", "kernels")
# Holds the one copy of Cython's support code for memoryviews.
SHARED = "rmpsd._kernels._cyutility"
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": SANITIZE,
    "wraparound": False,
    "initializedcheck": SANITIZE,
    "cdivision": True,
    "auto_pickle": False,
    "binding": False,
    "embedsignature": True,
    "embedsignature.format": "clinic",
    "freethreading_compatible": True,
}
# Cython's C defines this before it includes Python.h, so the precompiled header must have seen it too.
MACROS = [("PY_SSIZE_T_CLEAN", "")]
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]


def flags(name: str) -> list[str]:
    """The options of gcc and clang for one module."""
    # A fused multiply-add would break ties differently from the twins.
    common = ["-g0", "-ffp-contract=off"]
    if SANITIZE:
        # Python's own -fwrapv would hide signed overflow.
        return [*common, "-O1", "-g1", "-fno-wrapv", *SANITIZERS]
    # The shared module runs only as a call starts, and the sort needs its short loops unrolled.
    levels = {SHARED: "-Og", "rmpsd._kernels.common.ordering": "-O3"}
    return [*common, levels.get(name, "-O2"), "-ftree-vectorize"]


def inputs(extension: Extension) -> list[Path]:
    """A kernel's source, the project's declarations that it cimports, and the headers that those name."""
    from Cython.Build.Dependencies import create_dependency_tree

    tree = create_dependency_tree(quiet=True)
    found = {Path(path).resolve() for source in extension.sources for path in tree.all_dependencies(source)}
    root = KERNELS.resolve()
    files = sorted(KERNELS / path.relative_to(root) for path in found if root in path.parents)
    headers = sorted(KERNELS.rglob("*.h"))
    for path in files:  # grows, since a header may name another
        text = path.read_bytes()
        files += [header for header in headers if header.name.encode() in text and header not in files]
    return files


def tell_terminal(message: str) -> None:
    """pip hides what a build prints, so this goes straight to the terminal, if there is one."""
    with contextlib.suppress(OSError), open("CON" if os.name == "nt" else "/dev/tty", "w") as terminal:
        print(f"\n  {message}", file=terminal)


class BuildKernels(build_ext):
    def finalize_options(self) -> None:
        super().finalize_options()
        self.parallel = self.parallel or min(os.cpu_count() or 1, 8)

    def run(self) -> None:
        self.remove_orphans(Path(self.build_lib))
        if self.inplace:
            self.remove_orphans(Path())
        super().run()

    def remove_orphans(self, root: Path) -> None:
        """A compiled module whose source is gone would be imported ahead of a Python file of its name."""
        names = {extension.name for extension in self.extensions}
        for path in [*(root / KERNELS).rglob("*.so"), *(root / KERNELS).rglob("*.pyd")]:
            if ".".join([*path.parent.relative_to(root).parts, path.name.partition(".")[0]]) not in names:
                path.unlink()

    def build_extensions(self) -> None:
        # With its default threshold, the cycle collector takes a sixth of Cython's time.
        gc.set_threshold(1_000_000)
        if self.compiler.compiler_type != "msvc":
            for extension in self.extensions:
                extension.extra_compile_args = flags(extension.name)
                extension.extra_link_args = SANITIZERS if SANITIZE else []
        self.cached = {extension.name: self.cache_path(extension) for extension in self.extensions}
        stale = [each for each in self.extensions if self.force or not self.cached[each.name].exists()]
        self.stale = {extension.name for extension in stale}
        if stale:
            try:
                self.compile_probe()
            except (CCompilerError, BaseError) as error:
                if REQUIRED:
                    raise
                self.warn(f"the kernels cannot be compiled: {error}")
                tell_terminal("rmpsd cannot compile C here, and will run on its much slower Python back end.")
                return
            if len(stale) == len(self.extensions):
                tell_terminal("rmpsd is compiling its kernels, which takes about a minute.")
            self.precompile_python_header()
            self.translate(stale)
        self.force = self.compiler.force = True  # the hashes have decided, so timestamps must not
        super().build_extensions()

    def build_extension(self, extension: Extension) -> None:
        cached, built = self.cached[extension.name], Path(self.get_ext_fullpath(extension.name))
        built.unlink(missing_ok=True)
        if extension.name in self.stale:
            super().build_extension(extension)
            CACHE.mkdir(parents=True, exist_ok=True)
            # In two steps, so that an interrupted build leaves no half of a module.
            os.replace(shutil.copy(built, f"{cached}.{os.getpid()}"), cached)
        else:
            built.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(cached, built)

    def cache_path(self, extension: Extension) -> Path:
        settings = [
            (sys.version, sysconfig.get_platform(), self.get_ext_filename(extension.name)),
            (Cython.__version__, DIRECTIVES, SHARED),
            [getattr(self.compiler, command, None) for command in ("compiler_so", "linker_so")],
            [os.environ.get(msvc_options) for msvc_options in ("CL", "_CL_", "LINK")],
            (self.debug, self.define, self.undef),
            (extension.define_macros, extension.extra_compile_args, extension.extra_link_args),
            [(path.as_posix(), path.read_bytes()) for path in inputs(extension)],
        ]
        return CACHE / f"{extension.name}-{hashlib.sha256(repr(settings).encode()).hexdigest()[:20]}"

    def compile_probe(self, *options: str) -> str:
        """Compile Python.h alone with the kernels' options, and return the file that comes of it."""
        source = GENERATED / "probe.c"
        source.parent.mkdir(parents=True, exist_ok=True)
        source.write_text('#include "Python.h"\n')
        return self.compiler.compile(
            [str(source)],
            output_dir=self.build_temp,
            macros=MACROS,
            extra_preargs=list(options),
            extra_postargs=self.extensions[0].extra_compile_args,
        )[0]

    def precompile_python_header(self) -> None:
        """gcc spends a fifth of a kernel's time reading Python.h, unless it finds the header precompiled."""
        if sys.platform != "linux":
            return
        folder = self.build_temp
        with contextlib.suppress(CCompilerError):
            os.replace(self.compile_probe("-x", "c-header"), Path(folder, "Python.h.gch"))
            self.compile_probe(f"-I{folder}")  # some builds of gcc cannot read it back
            for extension in self.extensions:
                extension.include_dirs.append(folder)

    def translate(self, extensions: list[Extension]) -> None:
        """Replace each source by its C. This is not done on import, which pip does several times."""
        from Cython.Build import cythonize

        for extension in extensions:
            # Cython writes the shared module to this path within its build folder.
            extension.sources = extension.sources or ["_cyutility.c"]
        translated = cythonize(
            extensions,
            force=True,
            build_dir=str(GENERATED),
            shared_utility_qualified_name=SHARED,
            compiler_directives=DIRECTIVES,
        )
        for extension, result in zip(extensions, translated, strict=True):
            extension.sources = result.sources


def module(name: str, sources: list[str]) -> Extension:
    return Extension(name, sources, [KERNELS.as_posix()], list(MACROS), optional=not REQUIRED)


kernels = sorted(KERNELS.rglob("*.pyx"))
setup(
    ext_modules=[module(".".join(path.with_suffix("").parts), [path.as_posix()]) for path in kernels]
    + [module(SHARED, [])],
    cmdclass={"build_ext": BuildKernels},
)
