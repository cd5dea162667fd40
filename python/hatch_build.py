"""Builds the executable into a wheel, and puts its sources into an sdist.

$GOOS and $GOARCH choose another platform than this one.
"""

import os
import re
import shutil
import subprocess
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

COMMAND = "./cmd/stanwvo"

# Where an sdist has the Go module. In the repository it is the directory above.
SDIST_MODULE = "go"

# The executable needs no libraries but the system's own, and Go 1.26 needs macOS 12.
PLATFORM_TAGS = {
    "linux/amd64": "manylinux_2_17_x86_64",
    "linux/arm64": "manylinux_2_17_aarch64",
    "darwin/amd64": "macosx_12_0_x86_64",
    "darwin/arm64": "macosx_12_0_arm64",
    "windows/amd64": "win_amd64",
}

# For `go list`: the files of each of our own packages, those for other platforms included.
SOURCE_FILES = """{{if and .Module .Module.Main}}
{{range .GoFiles}}{{$.Dir}}/{{.}}
{{end}}{{range .IgnoredGoFiles}}{{$.Dir}}/{{.}}
{{end}}{{range .SFiles}}{{$.Dir}}/{{.}}
{{end}}{{range .IgnoredOtherFiles}}{{$.Dir}}/{{.}}
{{end}}{{range .EmbedFiles}}{{$.Dir}}/{{.}}
{{end}}{{end}}"""

# For `go list`: the name and the directory of each module that is linked in, but ours.
DEPENDENCIES = "{{with .Module}}{{if not .Main}}{{.Path}} {{.Version}}\t{{.Dir}}{{end}}{{end}}"

# The files, and directories of files, in which a module gives its terms.
TERMS = re.compile(r"licen[cs]e|notice|copying|patents", re.IGNORECASE)


class Executable(BuildHookInterface):  # type: ignore[type-arg]
    scratch: tempfile.TemporaryDirectory[str]

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self.scratch = tempfile.TemporaryDirectory()
        if self.target_name == "sdist":
            self.add_sources(build_data)
        else:
            self.add_executable(build_data)

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.scratch.cleanup()

    def add_sources(self, build_data: dict[str, Any]) -> None:
        listed = self.go("list", "-deps", "-f", SOURCE_FILES, COMMAND).splitlines()
        sources = [Path(line).resolve() for line in listed if line and not line.endswith("_test.go")]
        for path in [*sources, *(self.module / name for name in ("go.mod", "go.sum", "LICENSE"))]:
            build_data["force_include"][str(path)] = f"{SDIST_MODULE}/{path.relative_to(self.module).as_posix()}"

    def add_executable(self, build_data: dict[str, Any]) -> None:
        system, machine, suffix = self.go("env", "GOOS", "GOARCH", "GOEXE").split("\n")[:3]
        executable = Path(self.scratch.name, "stanwvo" + suffix)
        flags = f"-s -w -X main.version={self.metadata.version}"
        self.go("build", "-buildvcs=false", "-ldflags", flags, "-o", str(executable), COMMAND)
        here = sysconfig.get_platform().replace("-", "_").replace(".", "_")
        build_data["tag"] = "py3-none-" + PLATFORM_TAGS.get(f"{system}/{machine}", here)
        build_data["pure_python"] = False
        build_data["shared_scripts"][str(executable)] = executable.name
        notices = Path(self.scratch.name, "THIRD-PARTY-NOTICES.txt")
        notices.write_text(self.notices(), encoding="utf-8")
        build_data["extra_metadata"][str(notices)] = notices.name

    def notices(self) -> str:
        """Return the licences and notices of all that the executable is linked with."""
        listed = self.go("list", "-deps", "-f", DEPENDENCIES, COMMAND).splitlines()
        modules = {"Go": self.go("env", "GOROOT").strip()} | dict(line.split("\t") for line in sorted(listed) if line)
        sections = ["The stanwvo executable contains the following software, under these terms."]
        for name, directory in modules.items():
            entries = sorted(entry for entry in Path(directory).iterdir() if TERMS.search(entry.name))
            for file in (file for entry in entries for file in (entry, *sorted(entry.rglob("*"))) if file.is_file()):
                text = file.read_text(encoding="utf-8", errors="replace")
                sections.append(f"==== {name}: {file.relative_to(directory).as_posix()} ====\n\n{text}")
        return "\n\n".join(sections)

    @property
    def module(self) -> Path:
        root = Path(self.root).resolve()
        return root / SDIST_MODULE if (root / SDIST_MODULE).is_dir() else root.parent

    def go(self, *arguments: str) -> str:
        if not shutil.which("go"):
            raise RuntimeError("building stanwvo needs Go 1.26 on the PATH; install it, or install a wheel of stanwvo")
        if not (self.module / "go.mod").is_file():
            raise RuntimeError(f"the Go sources are not in {self.module}; build from a whole clone of the repository")
        environment = os.environ | {"CGO_ENABLED": "0"}
        return subprocess.check_output(["go", *arguments], cwd=self.module, env=environment, encoding="utf-8")
