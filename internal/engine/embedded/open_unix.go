//go:build unix

package embedded

import "github.com/ebitengine/purego"

func openLibrary(path string) (uintptr, error) {
	return purego.Dlopen(path, purego.RTLD_LAZY|purego.RTLD_LOCAL)
}

// trimmer returns glibc's malloc_trim, or a function that does nothing.
func trimmer(library uintptr) func() {
	trim, err := purego.Dlsym(library, "malloc_trim")
	if err != nil {
		return func() {}
	}
	return func() { purego.SyscallN(trim, 0) }
}

func findSymbol(library uintptr, name string) (uintptr, error) { return purego.Dlsym(library, name) }
