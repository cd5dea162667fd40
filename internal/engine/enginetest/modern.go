package enginetest

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"
)

// modernMakefile links every program to the one model that comes compiled with the tools.
const modernMakefile = `CMDSTAN_VERSION := 2.37.0
CMDSTAN_MAIN_O = main.o
-include make/local
main.o:
	echo shared >>built; sleep 0.1; touch $@
%%.hpp: %%.stan
	bin/stanc --o=$@ $<
%%: %%.hpp main.o
	echo model >>built; $(HOOK)
	printf '#!/bin/sh\nexec "%s" "$$@"\n' >$@; chmod +x $@
`

// Modern returns a stand-in for CmdStan 2.37, of which the tools have the real stanc and one
// compiled model, and that model's source. Whatever program it is asked to build, the result is
// that model. It adds a line to the file "built" for each step, and runs $(HOOK) during a build.
func Modern(t testing.TB) (dir, source string) {
	t.Helper()
	bin := filepath.Dir(Tool(t, "STANWVO_TEST_STANC"))
	model := filepath.Join(filepath.Dir(bin), "prophet")
	text, err := os.ReadFile(model + ".stan")
	if err != nil {
		missing(t, err.Error())
	}
	dir = t.TempDir()
	for _, err := range []error{
		os.Symlink(bin, filepath.Join(dir, "bin")),
		os.Mkdir(filepath.Join(dir, "make"), 0o755),
		os.WriteFile(filepath.Join(dir, "makefile"), fmt.Appendf(nil, modernMakefile, model), 0o644),
	} {
		if err != nil {
			t.Fatal(err)
		}
	}
	return dir, string(text)
}
