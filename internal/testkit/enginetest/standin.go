package enginetest

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
)

const standInMakefile = `CMDSTAN_VERSION := 2.39.0
CMDSTAN_MAIN_O = main.o
-include make/local
main.o:
	echo shared >>built; sleep 0.1; touch $@
%.hpp: %.stan
	bin/stanc --o=$@ $<
%: %.hpp main.o
	echo model >>built; $(HOOK)
	printf '#!/bin/sh\nexit 1\n' >$@; chmod +x $@
`

// StandIn returns the directory of a CmdStan that builds at once, for tests of when and how
// programs are built. It has the real stanc, and its models only fail. It adds a line to the file
// "built" for each step, and runs $(HOOK) during a build.
func StandIn(t testing.TB) (dir string) {
	t.Helper()
	dir = t.TempDir()
	err := errors.Join(
		os.Symlink(filepath.Dir(Stanc(t)), filepath.Join(dir, "bin")),
		os.Mkdir(filepath.Join(dir, "make"), 0o755),
		os.WriteFile(filepath.Join(dir, "makefile"), []byte(standInMakefile), 0o644),
	)
	if err != nil {
		t.Fatal(err)
	}
	return dir
}
