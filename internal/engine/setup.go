package engine

import (
	"context"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/stanwvo/stanwvo/cmdstan"
	"github.com/stanwvo/stanwvo/internal/engine/embedded"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/progress"
)

// Origin says what Setup installs. Both fields may be empty.
type Origin struct {
	Archive string // a file to install from, with no download
	Version string // of CmdStan, as "2.38.0"
}

// Setup installs an engine, unless it is there already, and says which it is and where, as in
// "cmdstan 2.39.0 in /opt/cmdstan".
//
// With the kind "auto", a version or the name of the archive tells the engine. Without either, an
// installed CmdStan is only described, and otherwise the embedded engine is set up.
func Setup(ctx context.Context, opts Options, source Origin) (description string, err error) {
	auto, from := opts.Kind == "" || opts.Kind == "auto", source.Archive
	if opts.Kind == "cmdstan" || auto && (source.Version != "" || strings.HasPrefix(strings.ToLower(filepath.Base(from)), "cmdstan")) {
		return setupCmdStan(ctx, source)
	}
	if source.Version != "" {
		return "", problem.Hint(fmt.Errorf("the embedded engine comes only in version %s", embedded.Version), "--version is for `stanwvo setup cmdstan`")
	}
	if auto && from != "" {
		opts.Kind = "embedded"
	}
	install, err := opts.choose(ctx)
	if err != nil {
		return "", err
	}
	if install != nil {
		return describe(install), nil
	}
	library, err := embedded.Install(ctx, from)
	if err != nil {
		return "", err
	}
	return fmt.Sprintf("embedded %s in %s", embedded.Version, embedded.Home(library)), nil
}

func setupCmdStan(ctx context.Context, source Origin) (description string, err error) {
	install, err := cmdstan.Install(ctx, cmdstan.InstallOptions{From: source.Archive, Version: source.Version,
		Status: func(task string) func() { return progress.Begin(ctx, task).Finish }})
	if err != nil {
		return "", err
	}
	if found, err := cmdstan.Find(); err != nil || found.Dir != install.Dir {
		return describe(install) + " (another takes precedence; set CMDSTAN to this directory to use it)", nil
	}
	return describe(install), nil
}

func describe(c *cmdstan.Installation) string {
	return fmt.Sprintf("cmdstan %s in %s", c.Version, c.Dir)
}
