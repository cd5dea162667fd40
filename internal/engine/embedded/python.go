package embedded

import (
	"io/fs"
	"os"
	"path/filepath"

	"github.com/stanwvo/stanwvo/internal/sys/cache"
)

// sitePackages returns the directories in which a Python installer may have put stanli: the one
// that the user names, and those of the environment that this executable belongs to.
func sitePackages() (dirs []string) {
	if named := os.Getenv("STANWVO_SITE_PACKAGES"); named != "" {
		if dir, err := filepath.Abs(named); err == nil {
			dirs = append(dirs, dir)
		}
	}
	self, err := os.Executable()
	if err == nil {
		self, err = filepath.EvalSymlinks(self) // pipx and uv link to it from the user's own bin
	}
	if err != nil {
		return dirs
	}
	return append(dirs, sitePackagesOf(self)...)
}

// sitePackagesOf returns the directories of packages in the Python environment that has an executable
// among its scripts. One that lies elsewhere has none, so that an archive unpacked in a shared
// directory such as /tmp loads nothing that another user has put there.
func sitePackagesOf(executable string) (dirs []string) {
	scripts := filepath.Dir(executable)
	if name := filepath.Base(scripts); name != "bin" && name != "Scripts" {
		return nil
	}
	prefix := filepath.Dir(scripts)
	// The layouts of Unix, where Debian says dist-packages; of Windows; and of pip --user on Windows.
	for _, pattern := range []string{"lib*/python*/*-packages", "Lib/site-packages", "site-packages"} {
		matches, _ := fs.Glob(os.DirFS(prefix), pattern) // only a malformed pattern is an error
		for _, match := range matches {
			dirs = append(dirs, filepath.Join(prefix, filepath.FromSlash(match)))
		}
	}
	return dirs
}

// installedIn returns the library in the first of some directories that has our release of stanli.
func (w wheel) installedIn(dirs []string) (library string, there bool) {
	for _, dir := range dirs {
		if cache.Exists(filepath.Join(dir, "stanli-"+Version+".dist-info")) && cache.Exists(w.libraryIn(dir)) {
			return w.libraryIn(dir), true
		}
	}
	return "", false
}
