package cmdstan_test

import (
	"fmt"
	"log"
	"os"
	"path/filepath"
	"testing/fstest"

	"github.com/stanwvo/stanwvo/cmdstan"
)

// Of several releases, FindIn takes the newest that has been built. Here 2.39.0 has only been unpacked.
func ExampleFindIn() {
	root, err := os.MkdirTemp("", "releases")
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(root) }()
	err = os.CopyFS(root, fstest.MapFS{
		"cmdstan-2.36.0/makefile":  {Data: []byte("CMDSTAN_VERSION := 2.36.0")},
		"cmdstan-2.36.0/bin/stanc": {},
		"cmdstan-2.37.0/makefile":  {Data: []byte("CMDSTAN_VERSION := 2.37.0")},
		"cmdstan-2.37.0/bin/stanc": {},
		"cmdstan-2.39.0/makefile":  {Data: []byte("CMDSTAN_VERSION := 2.39.0")},
	})
	if err != nil {
		log.Fatal(err)
	}

	installation, err := cmdstan.FindIn(root)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(installation.Version, "in", filepath.Base(installation.Dir))
	// Output: 2.37.0 in cmdstan-2.37.0
}
