package cmdstan

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/stanwvo/stanwvo/internal/sys/archive"
	"github.com/stanwvo/stanwvo/internal/sys/cache"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

const (
	// release is the version that Install downloads: the newest whose compiler and command line
	// the tests run.
	release = "2.37.0"

	// unfinished is a file that marks an installation until it is built. CmdStan must be built
	// in its final place, because models find its libraries by their absolute path.
	unfinished = "stanwvo-unfinished"
)

// releaseURL lists the files of the release, with their checksums.
var releaseURL = "https://api.github.com/repos/stan-dev/cmdstan/releases/tags/v" + release

// InstallOptions are the settings of Install.
type InstallOptions struct {
	// From is a .tar.gz, .zip or wheel that holds CmdStan's sources. By default the official
	// release is downloaded and checked against its published checksum.
	From string

	// Root is the directory in which cmdstan-VERSION is made. The default is ~/.cmdstan, where
	// Find, cmdstanpy and cmdstanr look.
	Root string

	// Status, if set, is called when a slow step begins, and its result when the step ends.
	Status func(task string) (done func())
}

// Install unpacks and builds CmdStan, which takes minutes, unless that version is there already.
// A failed installation is removed, and Find passes over one that was killed.
func Install(ctx context.Context, opts InstallOptions) (*Installation, error) {
	root, err := installRoot(opts.Root)
	if err != nil {
		return nil, err
	}
	unlock, err := cache.Lock(ctx, filepath.Join(root, ".stanwvo"))
	if err != nil {
		return nil, err
	}
	defer unlock()
	if c, err := open(filepath.Join(root, "cmdstan-"+release)); err == nil && opts.From == "" {
		return c, nil
	}
	scratch, err := cache.NewScratch(root)
	if err != nil {
		return nil, err
	}
	defer func() { _ = scratch.Remove() }()
	unpacked, err := unpack(ctx, scratch.Dir, opts)
	if err != nil {
		return nil, err
	}

	c := &Installation{Dir: filepath.Join(root, "cmdstan-"+unpacked.Version), Version: unpacked.Version}
	if cache.Exists(c.Dir) && !cache.Exists(filepath.Join(c.Dir, unfinished)) {
		existing, err := open(c.Dir)
		return existing, problem.Hint(err, "build or remove that directory")
	}
	defer announce(opts.Status, "building CmdStan "+c.Version+", which takes a few minutes")()
	if err := errors.Join(os.WriteFile(filepath.Join(unpacked.Dir, unfinished), nil, 0o644), os.RemoveAll(c.Dir)); err != nil {
		return nil, err
	}
	if err := os.Rename(unpacked.Dir, c.Dir); err != nil {
		return nil, err
	}
	if err := c.buildAll(ctx); err != nil {
		// Moved first, so that a kill cannot leave a part of it without its mark.
		return nil, errors.Join(err, os.Rename(c.Dir, unpacked.Dir))
	}
	if err := os.Remove(filepath.Join(c.Dir, unfinished)); err != nil {
		return nil, err
	}
	return open(c.Dir)
}

func installRoot(root string) (string, error) {
	if root == "" {
		home, err := os.UserHomeDir()
		if err != nil {
			return "", err
		}
		root = filepath.Join(home, ".cmdstan")
	}
	root, err := filepath.Abs(root)
	if err != nil {
		return "", err
	}
	// CmdStan's makefiles hand their own absolute path to the shell.
	if i := strings.IndexAny(root, " \t\n\"'`$&;|<>()#%*?"); i >= 0 {
		return "", problem.Hint(fmt.Errorf("CmdStan cannot be built in %s, whose path has %q in it", root, root[i]),
			"install CmdStan under a plain path and set CMDSTAN to it, or use the embedded engine")
	}
	return root, os.MkdirAll(root, 0o755)
}

// unpack puts CmdStan's sources somewhere in dir.
func unpack(ctx context.Context, dir string, opts InstallOptions) (*Installation, error) {
	from := opts.From
	if from == "" {
		from = filepath.Join(dir, assetName())
		done := announce(opts.Status, "downloading CmdStan "+release)
		err := download(ctx, from)
		done()
		if err != nil {
			return nil, problem.Hint(fmt.Errorf("cannot download CmdStan: %w", err),
				"get %s from CmdStan's releases, and run `stanwvo setup cmdstan --from FILE`", assetName())
		}
	}
	defer announce(opts.Status, "unpacking CmdStan")()
	dir = filepath.Join(dir, "unpacked")
	if err := os.Mkdir(dir, 0o755); err != nil {
		return nil, err
	}
	if err := archive.Extract(ctx, from, dir); err != nil {
		return nil, err
	}
	var tree string
	err := filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && cache.Exists(filepath.Join(path, "src", "cmdstan", "main.cpp")) {
			tree = path
			return fs.SkipAll
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	c, err := identify(tree)
	if tree == "" || err != nil {
		return nil, problem.Hint(fmt.Errorf("%s does not hold the sources of CmdStan 2.%d or later", from, oldestMinor),
			"give a release's archive, such as %s", assetName())
	}
	return c, nil
}

// assetName names the release's archive for this machine. They differ in the stanc that they hold.
func assetName() string {
	suffix := ""
	if runtime.GOOS == "linux" && runtime.GOARCH != "amd64" {
		suffix = "-linux-" + cmp.Or(map[string]string{"arm": "armhf", "ppc64le": "ppc64el"}[runtime.GOARCH], runtime.GOARCH)
	}
	return "cmdstan-" + release + suffix + ".tar.gz"
}

// download saves the release's archive at path, and verifies it.
func download(ctx context.Context, path string) error {
	var listing bytes.Buffer
	if err := archive.Get(ctx, releaseURL, &listing); err != nil {
		return err
	}
	var files struct {
		Assets []struct {
			Name, Digest string
			URL          string `json:"browser_download_url"`
		}
	}
	if err := json.Unmarshal(listing.Bytes(), &files); err != nil {
		return fmt.Errorf("%s: %w", releaseURL, err)
	}
	for _, asset := range files.Assets {
		if sum, ok := strings.CutPrefix(asset.Digest, "sha256:"); ok && asset.Name == assetName() {
			if err := archive.Download(ctx, asset.URL, path); err != nil {
				return err
			}
			return archive.Verify(path, sum)
		}
	}
	return fmt.Errorf("the release lists no %s with a checksum", assetName())
}

// buildAll builds an installation from its sources.
func (c *Installation) buildAll(ctx context.Context) error {
	// A wheel loses the modes of its files, and holds what was built on another system.
	tools, _ := os.ReadDir(filepath.Join(c.Dir, "bin"))
	for _, tool := range tools {
		if err := os.Chmod(filepath.Join(c.Dir, "bin", tool.Name()), 0o755); err != nil {
			return err
		}
	}
	if cache.Exists(filepath.Join(c.Dir, "src", "cmdstan", "main.o")) {
		if err := c.make(ctx, nil, "clean-all"); err != nil {
			return err
		}
	}
	return c.make(ctx, nil, parallel(), "build")
}
