"""Fails if an FMU's binary for Windows or macOS lacks a function or needs more than its system."""

import re
import sys

import lief

lief.logging.disable()

SYSTEM = r"(api-ms-win-.*|bcryptprimitives|kernel32|msvcrt|ntdll|userenv|ws2_32)\.dll|/usr/lib/.*"
FUNCTIONS = {"fmi2": 44, "fmi3": 75}


def check(label: str, libraries: list[str], exports: list[str]) -> None:
    counts = {it: sum(name.lstrip("_").startswith(it) for name in exports) for it in FUNCTIONS}
    print(f"{label}: {counts}, needs {', '.join(libraries)}")
    if counts != FUNCTIONS or not all(re.fullmatch(SYSTEM, it, re.I) for it in libraries):
        sys.exit(f"{label} should export {FUNCTIONS}, and need only its system's libraries")


for path in sys.argv[1:]:
    if path.endswith(".dll"):
        dll = lief.PE.parse(path)
        check(path, [it.name for it in dll.imports], [it.name for it in dll.exported_functions])
        continue
    # The parts are freed with the file.
    file = lief.MachO.parse(path)
    for part in file:
        own, *needed = sorted((it.name for it in part.libraries), reverse=True)
        version = ".".join(map(str, part.build_version.minos))
        label = f"{path} ({part.header.cpu_type.name}, macOS {version}, {own})"
        if not own.startswith("@rpath/"):
            sys.exit(f"{label} has its build folder in its name")
        check(label, needed, [it.name for it in part.exported_symbols])
