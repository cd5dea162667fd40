package engine_test

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stanwvo/stanwvo/cmdstan"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/sys/cache"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
)

func TestOpenAndSetupChooseAnEngine(t *testing.T) {
	installed := enginetest.CmdStanDir(t)
	enginetest.Embedded(t)
	t.Setenv("STANWVO_CACHE", must(cache.Dir())(t))
	t.Setenv("HOME", t.TempDir())
	for _, c := range []struct{ kind, variable, want, failure string }{
		{"", installed, "cmdstan 2.", ""},
		{"auto", "", "embedded 0.", ""},
		{"embedded", installed, "embedded 0.", ""},
		{"embedded", "/no/such/cmdstan", "embedded 0.", ""},
		{"auto", "/no/such/cmdstan", "", "/no/such/cmdstan does not exist"},
		{"rstan", "", "", `no engine named "rstan"`},
	} {
		t.Setenv("CMDSTAN", c.variable)
		e, err := engine.Open(t.Context(), engine.Options{Kind: c.kind})
		description, setupErr := engine.Setup(t.Context(), engine.Options{Kind: c.kind}, engine.Origin{})
		if c.failure != "" {
			for _, err := range []error{err, setupErr} {
				if err == nil || !strings.Contains(err.Error(), c.failure) || problem.HintOf(err) == "" {
					t.Errorf("%+v: got %v", c, err)
				}
			}
			continue
		}
		if err := errors.Join(err, setupErr); err != nil {
			t.Fatal(err)
		}
		if !strings.HasPrefix(e.Name(), c.want) || !strings.HasPrefix(description, e.Name()+" in ") || e.Close() != nil {
			t.Errorf("%+v: opened %s and set up %s", c, e.Name(), description)
		}
	}

	t.Setenv("CMDSTAN", "")
	_, err := engine.Open(t.Context(), engine.Options{Kind: "cmdstan"})
	if !errors.Is(err, cmdstan.ErrNotFound) || !strings.Contains(problem.HintOf(err), "stanwvo setup cmdstan") {
		t.Errorf("without CmdStan: %v", err)
	}
	for name, want := range map[string]string{"cmdstan-2.37.0.tar.gz": "archive", "stanli.whl": "wrong checksum"} {
		from := filepath.Join(t.TempDir(), name)
		if err := os.WriteFile(from, []byte("text"), 0o644); err != nil {
			t.Fatal(err)
		}
		if _, err := engine.Setup(t.Context(), engine.Options{}, engine.Origin{Archive: from}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("setup from %s: %v", name, err)
		}
	}
}

func TestAutoPassesOverACmdStanThatCannotBuild(t *testing.T) {
	installed, home := enginetest.CmdStanDir(t), t.TempDir()
	enginetest.Embedded(t)
	t.Setenv("STANWVO_CACHE", must(cache.Dir())(t))
	t.Setenv("HOME", home)
	if err := os.Symlink(filepath.Dir(installed), filepath.Join(home, ".cmdstan")); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct{ kind, variable, make, want, note string }{
		{"auto", "", "", "cmdstan", ""},
		{"auto", "", "no-such-make", "embedded", "cannot run no-such-make; to use CmdStan, install"},
		{"cmdstan", "", "no-such-make", "cmdstan", ""},
		{"auto", installed, "no-such-make", "cmdstan", ""},
	} {
		t.Setenv("CMDSTAN", c.variable)
		t.Setenv("MAKE", c.make)
		var note string
		e := must(engine.Open(t.Context(), engine.Options{Kind: c.kind, Note: func(text string) { note = text }}))(t)
		if !strings.HasPrefix(e.Name(), c.want) || !strings.Contains(note, c.note) || c.note == "" && note != "" || e.Close() != nil {
			t.Errorf("%+v: opened %s with the note %q", c, e.Name(), note)
		}
	}
}

func TestACmdStanThatIsTooOld(t *testing.T) {
	enginetest.Embedded(t)
	t.Setenv("STANWVO_CACHE", must(cache.Dir())(t))
	home := t.TempDir()
	t.Setenv("HOME", home)
	old := filepath.Join(home, ".cmdstan", "cmdstan-2.32.2")
	if err := errors.Join(os.MkdirAll(old, 0o755), os.WriteFile(filepath.Join(old, "makefile"), []byte("CMDSTAN_VERSION := 2.32.2\n"), 0o644)); err != nil {
		t.Fatal(err)
	}
	why := old + " is CmdStan 2.32.2, which is older than 2.33"
	for _, variable := range []string{"", old, filepath.Dir(old)} {
		t.Setenv("CMDSTAN", variable)
		var note string
		e := must(engine.Open(t.Context(), engine.Options{Kind: "auto", Note: func(text string) { note = text }}))(t)
		if !strings.HasPrefix(e.Name(), "embedded") || !strings.Contains(note, why) || !strings.Contains(note, "stanwvo setup cmdstan") || e.Close() != nil {
			t.Errorf("with CMDSTAN=%s, auto opened %s with the note %q", variable, e.Name(), note)
		}
		_, err := engine.Open(t.Context(), engine.Options{Kind: "cmdstan"})
		if hint := problem.HintOf(err); err == nil || !strings.Contains(err.Error(), why) || !strings.Contains(hint, "stanwvo setup cmdstan") || !strings.Contains(hint, "--engine embedded") {
			t.Errorf("with CMDSTAN=%s, cmdstan gave %v, with the hint %q", variable, err, hint)
		}
	}
}

func TestOnlyCmdStanIsSetUpByVersion(t *testing.T) {
	for kind, want := range map[string]string{"embedded": "comes only in version", "auto": "not a version of CmdStan"} {
		if _, err := engine.Setup(t.Context(), engine.Options{Kind: kind}, engine.Origin{Version: "0.1"}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", kind, err)
		}
	}
}
