// Package corpus gives the trials and the benchmarks other people's programs: it lists a copy of posteriordb, and
// cuts any program's data into batches.
package corpus

import (
	"archive/zip"
	"cmp"
	"encoding/json"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// Entry is a posterior of posteriordb.
type Entry struct {
	Name    string
	Program string // a path
	archive string
}

// Entries lists those of a copy of posteriordb, in the order of their names.
func Entries(root string) (entries []Entry, err error) {
	if _, err := os.Stat(filepath.Join(root, "posterior_database")); err == nil {
		root = filepath.Join(root, "posterior_database")
	}
	paths, _ := filepath.Glob(filepath.Join(root, "posteriors", "*.json"))
	if len(paths) == 0 {
		return nil, fmt.Errorf("%s has no posteriors/*.json; give the directory of a copy of posteriordb", root)
	}
	for _, path := range paths {
		var about struct {
			Model string `json:"model_name"`
			Data  string `json:"data_name"`
		}
		text, err := os.ReadFile(path)
		if err := cmp.Or(err, json.Unmarshal(text, &about)); err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		entries = append(entries, Entry{strings.TrimSuffix(filepath.Base(path), ".json"),
			filepath.Join(root, "models", "stan", filepath.Base(about.Model)+".stan"), filepath.Join(root, "data", "data", filepath.Base(about.Data)+".json.zip")})
	}
	return entries, nil
}

// Unpack writes the entry's data to a file.
func (e Entry) Unpack(path string) error {
	files, err := zip.OpenReader(e.archive)
	if err != nil {
		return err
	}
	defer func() { _ = files.Close() }()
	text, err := fs.ReadFile(files, strings.TrimSuffix(filepath.Base(e.archive), ".zip"))
	if err != nil {
		return err
	}
	return os.WriteFile(path, text, 0o644)
}
