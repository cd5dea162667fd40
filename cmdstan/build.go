package cmdstan

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strconv"
	"syscall"
	"time"

	"github.com/stanwvo/stanwvo/internal/sys/cache"
	"github.com/stanwvo/stanwvo/internal/sys/proc"
)

const (
	// stem names every program, so that no name of the user's reaches make.
	stem     = "stanwvo"
	infoFile = "info.json"

	// keepUnused is how long the cache keeps a build that nobody uses. It outlasts the gap between
	// quarterly updates, and any run.
	keepUnused = 100 * 24 * time.Hour

	// sharedRule names what the first build of a model would otherwise write, unlocked, inside
	// the installation.
	sharedRule = ".PHONY: shared\nshared: $(CMDSTAN_MAIN_O) $(LIBSUNDIALS) $(SUNDIALS_TARGETS) " +
		"$(MPI_TARGETS) $(TBB_TARGETS) $(PRECOMPILED_MODEL_HEADER)\n"
)

// BuildOptions are the settings of Installation.Build.
type BuildOptions struct {
	// Cache is the directory that keeps builds. The default is cmdstan in $STANWVO_CACHE, or
	// stanwvo/cmdstan in the user's cache directory.
	Cache string

	// Status, if set, is called when a C++ build begins, and its result when the build ends.
	Status func(task string) (done func())
}

// Build compiles a program that has no #include, unless the cache has it already for this
// installation and its build settings. If stanc rejects the program, the error is a *RunError
// with a Rejection, and comes before any slow work. Each new build clears the cache of those that
// have not been asked for in 100 days.
func (c *Installation) Build(ctx context.Context, source string, opts BuildOptions) (*Executable, error) {
	root := opts.Cache
	if root == "" {
		dir, err := cache.Dir()
		if err != nil {
			return nil, err
		}
		root = filepath.Join(dir, "cmdstan")
	}
	root, err := filepath.Abs(root)
	if err != nil {
		return nil, err
	}
	settings, err := c.settings(ctx)
	if err != nil {
		return nil, err
	}
	dir := filepath.Join(root, digest(append(settings, source)...))
	cache.Touch(dir)
	if !cache.Exists(dir) {
		if err := c.build(ctx, source, dir, opts); err != nil {
			return nil, err
		}
		cache.Prune(root, digestName, keepUnused)
	}
	return c.load(dir)
}

// digestName matches what digest returns, and so the name of a build in the cache.
var digestName = regexp.MustCompile(`^[0-9a-f]{24}$`)

func digest(parts ...string) string {
	sum := sha256.Sum256(fmt.Appendf(nil, "%q", parts))
	return hex.EncodeToString(sum[:12])
}

// build fills dir with the executable and stanc's description of the program.
func (c *Installation) build(ctx context.Context, source, dir string, opts BuildOptions) error {
	scratch, forMake, err := c.plainScratch()
	if err != nil {
		return err
	}
	defer func() { _ = scratch.Remove() }()
	if err := os.WriteFile(filepath.Join(scratch.Dir, stem+".stan"), []byte(source), 0o644); err != nil {
		return err
	}
	info, err := c.describe(ctx, scratch.Dir)
	if err != nil {
		return err
	}
	defer announce(opts.Status, "building the program")()
	return cache.Ensure(ctx, dir, func(staging string) error {
		lock := filepath.Join(filepath.Dir(dir), "shared-"+digest(c.Dir))
		if err := c.compile(ctx, scratch.Dir, forMake, lock); err != nil {
			return err
		}
		return errors.Join(
			os.WriteFile(filepath.Join(staging, infoFile), info, 0o644),
			moveExecutable(filepath.Join(scratch.Dir, executable(stem)), filepath.Join(staging, executable(stem))))
	})
}

// plainScratch makes a scratch directory whose path, as forMake spells it, is safe in a makefile.
// The last resort is the installation itself, where make runs.
func (c *Installation) plainScratch() (scratch *cache.Scratch, forMake string, err error) {
	if tmp, err := filepath.Abs(os.TempDir()); err == nil && plainPath.MatchString(filepath.ToSlash(tmp)) {
		if scratch, err := cache.NewScratch(tmp); err == nil {
			return scratch, filepath.ToSlash(scratch.Dir), nil
		}
	}
	if runtime.GOOS != "windows" {
		if scratch, err := cache.NewScratch("/tmp"); err == nil {
			return scratch, scratch.Dir, nil
		}
	}
	if scratch, err = cache.NewScratch(c.Dir); err != nil {
		return nil, "", err
	}
	return scratch, filepath.Base(scratch.Dir), nil
}

// describe has stanc check the program in dir and list its variables.
func (c *Installation) describe(ctx context.Context, dir string) ([]byte, error) {
	var info bytes.Buffer
	var log proc.Log
	// Whether undefined functions are allowed is for make/local to say, later.
	cmd := exec.Command(c.stanc(), "--info", "--allow-undefined", stem+".stan")
	cmd.Dir, cmd.Stdout, cmd.Stderr = dir, &info, &log
	if err := proc.Run(ctx, cmd); err != nil {
		return nil, fmt.Errorf("stanc failed: %w", failure(ctx, cmd, err, &log, stancRejection))
	}
	return info.Bytes(), nil
}

// compile has make build the program in dir. Only the installation's shared files are made under
// the lock, so programs compile side by side.
func (c *Installation) compile(ctx context.Context, dir, forMake, lock string) error {
	target := forMake + "/" + executable(stem)
	env := []string{"TMPDIR=" + dir} // for what a killed compiler leaves behind
	if err := c.make(ctx, env, forMake+"/"+stem+".hpp"); err != nil {
		return err
	}
	// An empty list of dependencies spares a pass of the preprocessor that only rebuilds need.
	for name, text := range map[string]string{stem + ".d": "", "shared.mk": sharedRule} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o644); err != nil {
			return err
		}
	}
	unlock, err := cache.Lock(ctx, lock)
	if err != nil {
		return err
	}
	// With the model among its goals, though not to be made, make also writes the shared .d files.
	err = c.make(ctx, env, parallel(), "-f", "makefile", "-f", forMake+"/shared.mk", "-o", target, target, "shared")
	unlock()
	if err != nil {
		return err
	}
	return c.make(ctx, env, target)
}

// parallel is make's flag for a build of CmdStan's libraries, each job of which can take 2 GB.
func parallel() string { return "-j" + strconv.Itoa(min(runtime.GOMAXPROCS(0), 4)) }

func moveExecutable(from, to string) error {
	if os.Rename(from, to) == nil {
		return nil
	}
	content, err := os.ReadFile(from)
	if err != nil {
		return err
	}
	// A child forked now would hold the file open for writing, and so keep it from running.
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	return os.WriteFile(to, content, 0o755)
}
