package archive

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// member is a file, or a link if target is set.
type member struct {
	name, target string
	hard         bool
}

func tarred(t *testing.T, members []member) []byte {
	var b bytes.Buffer
	gz := gzip.NewWriter(&b)
	w := tar.NewWriter(gz)
	for _, m := range members {
		h, body := &tar.Header{Name: m.name, Mode: 0o755, Linkname: m.target, Typeflag: tar.TypeSymlink}, ""
		if m.hard {
			h.Typeflag = tar.TypeLink
		} else if m.target == "" {
			h.Typeflag, h.Size, body = tar.TypeReg, int64(len(m.name)), m.name
		}
		err := w.WriteHeader(h)
		if _, writeErr := io.WriteString(w, body); err != nil || writeErr != nil {
			t.Fatal(err, writeErr)
		}
	}
	if err := errors.Join(w.Close(), gz.Close()); err != nil {
		t.Fatal(err)
	}
	return b.Bytes()
}

// zipped makes every link a symbolic one.
func zipped(t *testing.T, members []member) []byte {
	var b bytes.Buffer
	w := zip.NewWriter(&b)
	for _, m := range members {
		h, body := &zip.FileHeader{Name: m.name}, m.name
		if h.SetMode(0o755); m.target != "" {
			h.SetMode(os.ModeSymlink)
			body = m.target
		}
		f, err := w.CreateHeader(h)
		if err == nil {
			_, err = io.WriteString(f, body)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return b.Bytes()
}

// extract unpacks content into the folder "in" of outer, which otherwise holds only the archive.
func extract(t *testing.T, outer string, content []byte) error {
	path, dir := filepath.Join(outer, "archive"), filepath.Join(outer, "in")
	if err := errors.Join(os.WriteFile(path, content, 0o644), os.Mkdir(dir, 0o755)); err != nil {
		t.Fatal(err)
	}
	return Extract(t.Context(), path, dir)
}

var formats = map[string]func(*testing.T, []member) []byte{"tar": tarred, "zip": zipped}

func TestExtract(t *testing.T) {
	for format, pack := range formats {
		outer := t.TempDir()
		members := []member{{name: "a/my file, é"}}
		if format == "tar" {
			members = append(members, member{name: "b/soft", target: "../a/my file, é"}, member{"hard", "a/my file, é", true})
		}
		content := pack(t, members)
		if err := extract(t, outer, content); err != nil {
			t.Fatal(err)
		}
		for _, m := range members {
			path := filepath.Join(outer, "in", m.name)
			text, _ := os.ReadFile(path)
			if info, err := os.Stat(path); err != nil || string(text) != "a/my file, é" || info.Mode()&0o100 == 0 {
				t.Errorf("%s: %s holds %q: %v, %v", format, m.name, text, info, err)
			}
		}
		for _, damaged := range [][]byte{content[:len(content)-5], content[:len(content)/2], []byte("<html>"), nil} {
			if extract(t, t.TempDir(), damaged) == nil {
				t.Errorf("%s: %d bytes of %d were accepted", format, len(damaged), len(content))
			}
		}
	}
}

// A zip file may have no links at all.
func TestEntriesThatEscapeAreRefused(t *testing.T) {
	for format, pack := range formats {
		for name, members := range map[string]func(outer string) []member{
			"parent":        func(string) []member { return []member{{name: "a/../../out"}} },
			"absolute":      func(outer string) []member { return []member{{name: outer + "/out"}} },
			"link":          func(string) []member { return []member{{name: "a", target: ".."}, {name: "a/out"}} },
			"absolute link": func(outer string) []member { return []member{{name: "a", target: outer}, {name: "a/out"}} },
			"hard link":     func(string) []member { return []member{{"a", "../archive", true}} },
			"two links":     func(string) []member { return []member{{name: "a", target: "."}, {name: "b", target: "a/.."}} },
		} {
			outer := t.TempDir()
			err := extract(t, outer, pack(t, members(outer)))
			if left, _ := os.ReadDir(outer); len(left) != 2 || err == nil || format == "tar" && !strings.Contains(err.Error(), "leads out") {
				t.Errorf("%s, %s: got %v, and the folder around holds %v", format, name, err, left)
			}
		}
	}
}

func TestDownloadAndVerify(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/missing":
			w.WriteHeader(http.StatusNotFound)
		case "/short":
			w.Header().Set("Content-Length", "10")
		}
		_, _ = io.WriteString(w, "abc")
	}))
	defer server.Close()
	path := filepath.Join(t.TempDir(), "file")
	for _, broken := range []string{"/missing", "/short"} {
		if err := Download(t.Context(), server.URL+broken, path); !strings.Contains(fmt.Sprint(err), broken) {
			t.Errorf("%s: %v", broken, err)
		}
	}
	const sum = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad" // of "abc", from FIPS 180-2
	if err := errors.Join(Download(t.Context(), server.URL, path), Verify(path, sum)); err != nil {
		t.Error(err)
	}
	if err := Verify(path, "0"+sum[1:]); !strings.Contains(fmt.Sprint(err), "wrong checksum") {
		t.Error(err)
	}
}
