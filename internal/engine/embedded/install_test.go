package embedded

import (
	"os"
	"path/filepath"
	"testing"
)

func TestTheLibraryIsFoundInTheExecutablesPythonEnvironment(t *testing.T) {
	w := wheels["linux/amd64"]
	for _, c := range []struct {
		name, scripts, packages, release string
		found                            bool
	}{
		{"a virtual environment", "bin", "lib/python3.12/site-packages", Version, true},
		{"Debian", "bin", "lib/python3/dist-packages", Version, true},
		{"Fedora", "bin", "lib64/python3.12/site-packages", Version, true},
		{"Windows", "Scripts", "Lib/site-packages", Version, true},
		{"another release", "bin", "lib/python3.12/site-packages", "0.1.0", false},
		{"an unpacked archive", "stanwvo-linux-amd64", "lib/python3.12/site-packages", Version, false},
	} {
		t.Run(c.name, func(t *testing.T) {
			prefix := filepath.Join(t.TempDir(), "[not a pattern]")
			packages := filepath.Join(prefix, filepath.FromSlash(c.packages))
			for _, path := range []string{w.libraryIn(packages), filepath.Join(packages, "stanli-"+c.release+".dist-info")} {
				if err := os.MkdirAll(path, 0o755); err != nil {
					t.Fatal(err)
				}
			}
			library, found := w.installedIn(sitePackagesOf(filepath.Join(prefix, c.scripts, "stanwvo")))
			if found != c.found || found && library != w.libraryIn(packages) {
				t.Errorf("got %q, %v; want found = %v", library, found, c.found)
			}
		})
	}
}
