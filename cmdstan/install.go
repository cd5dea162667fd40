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
	"regexp"
	"runtime"
	"strings"

	"github.com/stanwvo/stanwvo/internal/sys/archive"
	"github.com/stanwvo/stanwvo/internal/sys/cache"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

const (
	// release is the version that Install downloads by default: the newest that the tests run.
	release = "2.39.0"

	// unfinished is a file that marks an installation until it is built. CmdStan must be built
	// in its final place, because models find its libraries by their absolute path.
	unfinished = "stanwvo-unfinished"
)

// releaseURL, followed by a version, lists the files of that release with their checksums.
var releaseURL = "https://api.github.com/repos/stan-dev/cmdstan/releases/tags/v"

// InstallOptions are the settings of Install.
type InstallOptions struct {
	// From is a .tar.gz or .zip that holds CmdStan's sources. By default the official
	// release is downloaded and checked against its published checksum.
	From string

	// Version is the release to install, as "2.38.0", or "2.38" for the same. The default is that of
	// From or, without it, 2.39.0.
	Version string

	// Root is the directory in which cmdstan-VERSION is made. The default is ~/.cmdstan, where
	// Find, cmdstanpy and cmdstanr look.
	Root string

	// Status, if set, is called when a slow step begins, and its result when the step ends.
	Status func(task string) (done func())
}

// Install unpacks and builds CmdStan, which takes minutes, unless that version is there already.
// A failed installation is removed, and Find passes over one that was killed.
func Install(ctx context.Context, opts InstallOptions) (*Installation, error) {
	var err error
	if opts.Version, err = opts.version(); err != nil {
		return nil, err
	}
	root, err := installRoot(opts.Root)
	if err != nil {
		return nil, err
	}
	unlock, err := cache.Lock(ctx, filepath.Join(root, ".stanwvo"))
	if err != nil {
		return nil, err
	}
	defer unlock()
	if c, err := open(filepath.Join(root, "cmdstan-"+opts.Version)); err == nil && opts.From == "" {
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
	if opts.Version != "" && unpacked.Version != opts.Version {
		return nil, problem.Hint(fmt.Errorf("the archive holds CmdStan %s, not %s", unpacked.Version, opts.Version),
			"give %s, or leave out the version", assetName(opts.Version))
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
	if err := c.make(ctx, nil, parallel(), "build"); err != nil {
		// Moved first, so that a kill cannot leave a part of it without its mark.
		return nil, errors.Join(err, os.Rename(c.Dir, unpacked.Dir))
	}
	if err := os.Remove(filepath.Join(c.Dir, unfinished)); err != nil {
		return nil, err
	}
	return open(c.Dir)
}

var releaseName = regexp.MustCompile(`^v?(\d+\.\d+)(\.\d+(?:-rc\d+)?)?$`)

// version spells out the version to install. It is "" if the archive is to tell.
func (o InstallOptions) version() (string, error) {
	if o.Version == "" && o.From != "" {
		return "", nil
	}
	match := releaseName.FindStringSubmatch(cmp.Or(o.Version, release))
	if match == nil || (&Installation{Version: match[1]}).before(oldestMinor) {
		return "", problem.Hint(fmt.Errorf("%q is not a version of CmdStan from 2.%d on", o.Version, oldestMinor), "give one such as %s", release)
	}
	return match[1] + cmp.Or(match[2], ".0"), nil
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
	from, asset := opts.From, assetName(cmp.Or(opts.Version, release))
	if from == "" {
		from = filepath.Join(dir, asset)
		done := announce(opts.Status, "downloading CmdStan "+opts.Version)
		err := download(ctx, opts.Version, from)
		done()
		if err != nil {
			return nil, problem.Hint(fmt.Errorf("cannot download CmdStan %s: %w", opts.Version, err),
				"get %s from CmdStan's releases, and run `stanwvo setup cmdstan --from FILE`", asset)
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
			"give a release's archive, such as %s", asset)
	}
	return c, nil
}

// assetName names the release's archive for this machine. They differ in the stanc that they hold.
func assetName(version string) string {
	suffix := ""
	if runtime.GOOS == "linux" && runtime.GOARCH != "amd64" {
		suffix = "-linux-" + cmp.Or(map[string]string{"arm": "armhf", "ppc64le": "ppc64el"}[runtime.GOARCH], runtime.GOARCH)
	}
	return "cmdstan-" + version + suffix + ".tar.gz"
}

// download saves the release's archive at path, and verifies it.
func download(ctx context.Context, version, path string) error {
	var listing bytes.Buffer
	if err := archive.Get(ctx, releaseURL+version, &listing); err != nil {
		return err
	}
	var files struct {
		Assets []struct {
			Name, Digest string
			URL          string `json:"browser_download_url"`
		}
	}
	if err := json.Unmarshal(listing.Bytes(), &files); err != nil {
		return fmt.Errorf("%s: %w", releaseURL+version, err)
	}
	for _, asset := range files.Assets {
		if sum, ok := strings.CutPrefix(asset.Digest, "sha256:"); ok && asset.Name == assetName(version) {
			if err := archive.Download(ctx, asset.URL, path); err != nil {
				return err
			}
			return archive.Verify(path, sum)
		}
	}
	return fmt.Errorf("the release lists no %s with a checksum", assetName(version))
}
