package engine

import (
	"context"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/stanwvo/stanwvo/cmdstan"
	"github.com/stanwvo/stanwvo/internal/engine/embedded"
)

// Setup installs an engine, unless it is there already, and says which it is and where, as in
// "cmdstan 2.37.0 in /opt/cmdstan". If from is not empty, it names the archive to install.
//
// With the kind "auto", the name of the archive tells the engine. Without an archive, an installed
// CmdStan is only described, and otherwise the embedded engine is set up.
func Setup(ctx context.Context, opts Options, from string) (description string, err error) {
	auto := opts.Kind == "" || opts.Kind == "auto"
	if opts.Kind == "cmdstan" || auto && strings.HasPrefix(strings.ToLower(filepath.Base(from)), "cmdstan") {
		return setupCmdStan(ctx, opts, from)
	}
	if auto && from != "" {
		opts.Kind = "embedded"
	}
	install, err := opts.choose()
	if err != nil {
		return "", err
	}
	if install != nil {
		return describe(install), nil
	}
	library, err := opts.installEmbedded(ctx, from)
	if err != nil {
		return "", err
	}
	return fmt.Sprintf("embedded %s in %s", embedded.Version, embedded.Home(library)), nil
}

func setupCmdStan(ctx context.Context, opts Options, from string) (description string, err error) {
	install, err := cmdstan.Install(ctx, cmdstan.InstallOptions{From: from, Status: opts.Status})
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
