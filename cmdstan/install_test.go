package cmdstan_test

import (
	"archive/zip"
	"bytes"
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stanwvo/stanwvo/cmdstan"
)

// sources returns an archive of a stand-in for CmdStan, since a real one takes minutes to build.
func sources(t *testing.T, top, recipe string, more ...string) []byte {
	var b bytes.Buffer
	w := zip.NewWriter(&b)
	_, version, _ := strings.Cut(top, "cmdstan-")
	makefile := "CMDSTAN_VERSION := " + cmp.Or(version, "2.39.0") + "\nbuild:\n\tcp bin/linux-stanc bin/stanc; " + recipe + "\n"
	for _, name := range append(more, "makefile", "bin/linux-stanc", "src/cmdstan/main.cpp") {
		f, err := w.Create(top + "/" + name)
		if err == nil {
			_, err = io.WriteString(f, makefile)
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

// serve offers content as the official release, with the checksum of signed.
func serve(t *testing.T, content, signed []byte) (downloads *atomic.Int32) {
	downloads = new(atomic.Int32)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/file" {
			downloads.Add(1)
			_, _ = w.Write(content)
			return
		}
		fmt.Fprintf(w, `{"assets": [{"name": "other", "digest": "sha256:0"}, {"name": %q, "digest": "sha256:%x", "browser_download_url": "http://%s/file"}]}`,
			cmdstan.AssetName(strings.TrimPrefix(r.URL.Path, "/v")), sha256.Sum256(signed), r.Host)
	}))
	t.Cleanup(server.Close)
	cmdstan.ServeRelease(t, server.URL)
	return downloads
}

func TestInstallTheRelease(t *testing.T) {
	dir := filepath.Join(emptyHome(t), ".cmdstan", "cmdstan-2.39.0")
	write(t, filepath.Join(dir, "stanwvo-unfinished"), "") // what a killed installation leaves
	content := sources(t, "cmdstan-2.39.0", "pwd -P >built-in")
	downloads := serve(t, content, content)
	var group sync.WaitGroup
	for range 3 {
		group.Go(func() {
			if c, err := cmdstan.Install(t.Context(), cmdstan.InstallOptions{}); err != nil || c.Dir != dir {
				t.Error(c, err)
			}
		})
	}
	group.Wait()
	where, _ := os.ReadFile(filepath.Join(dir, "built-in"))
	if c, err := cmdstan.Find(); err != nil || c.Dir != dir || downloads.Load() != 1 || !bytes.HasSuffix(where, []byte(dir+"\n")) {
		t.Errorf("after %d downloads and a build in %s, found %v, %v", downloads.Load(), where, c, err)
	}
}

func TestInstallAVersion(t *testing.T) {
	root := filepath.Join(emptyHome(t), ".cmdstan")
	content := sources(t, "cmdstan-2.38.0", "true")
	downloads := serve(t, content, content)
	for _, version := range []string{"2.38", "v2.38.0"} {
		if c, err := cmdstan.Install(t.Context(), cmdstan.InstallOptions{Version: version}); err != nil || c.Dir != filepath.Join(root, "cmdstan-2.38.0") {
			t.Errorf("%s: %v, %v", version, c, err)
		}
	}
	for _, version := range []string{"2.32.2", "latest", "2", "2.38.0/.."} {
		_, err := cmdstan.Install(t.Context(), cmdstan.InstallOptions{Version: version})
		wantError(t, err, "not a version of CmdStan from 2.33 on", "such as 2.39.0")
	}
	if downloads.Load() != 1 {
		t.Errorf("%d downloads", downloads.Load())
	}
	_, err := cmdstan.Install(t.Context(), cmdstan.InstallOptions{Version: "2.36.0"})
	wantError(t, err, "holds CmdStan 2.38.0, not 2.36.0")
}

func TestInstallFromAFile(t *testing.T) {
	from := filepath.Join(emptyHome(t), "my downloads, é", "sources.zip")
	write(t, from, string(sources(t, "nested/cmdstan-2.39.0", "true")))
	installed, err := cmdstan.Install(t.Context(), cmdstan.InstallOptions{From: from})
	if found, _ := cmdstan.Find(); err != nil || found == nil || *found != *installed {
		t.Fatalf("installed %v and found %v: %v", installed, found, err)
	}

	// A directory that is there already is the user's, built or not.
	if err := os.Remove(filepath.Join(installed.Dir, "bin", "stanc")); err != nil {
		t.Fatal(err)
	}
	_, err = cmdstan.Install(t.Context(), cmdstan.InstallOptions{From: from})
	wantError(t, err, installed.Dir, "build or remove")
}

func TestAFailedInstallationLeavesNothing(t *testing.T) {
	root := filepath.Join(emptyHome(t), ".cmdstan")
	for want, content := range map[string][]byte{
		"wrong checksum":                    sources(t, "cmdstan", "true"),
		"leads out of the archive's folder": sources(t, "cmdstan", "true", "../../../out"),
		"no compiler today":                 sources(t, "cmdstan", "echo no compiler today; false"),
		"does not hold the sources":         append([]byte("PK\x05\x06"), make([]byte, 18)...),
	} {
		signed := content
		if want == "wrong checksum" {
			signed = nil
		}
		serve(t, content, signed)
		_, err := cmdstan.Install(t.Context(), cmdstan.InstallOptions{})
		wantError(t, err, want)
		left, _ := os.ReadDir(root)
		if _, err := cmdstan.Find(); !errors.Is(err, cmdstan.ErrNotFound) || len(left) != 1 { // the lock
			t.Errorf("%s: left %v", want, left)
		}
	}
	_, err := cmdstan.Install(t.Context(), cmdstan.InstallOptions{Root: filepath.Join(root, "my stan")})
	wantError(t, err, "cannot be built in", "plain path")
}
