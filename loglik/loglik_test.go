package loglik_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/stanwvo/stanwvo/loglik"
)

// save writes the texts as 1.csv, 2.csv... and returns their paths.
func save(t *testing.T, texts ...string) (paths []string) {
	t.Helper()
	dir := t.TempDir()
	for i, text := range texts {
		paths = append(paths, filepath.Join(dir, fmt.Sprint(i+1, ".csv")))
		if err := os.WriteFile(paths[i], []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return paths
}

func show(m *mat.Dense) string { return fmt.Sprintf("%.6g", mat.Formatted(m, mat.FormatMATLAB())) }

func chain(n int) string {
	return fmt.Sprintf("# stan_version_major = 2\n# start_datetime = 2025-01-01 12:00:0%d UTC\n# method = generate_quantities\n"+
		"log_lik.1,log_lik.2\n%[1]d1,%[1]d2\n%[1]d3,%[1]d4\n", n)
}

func TestOneVariable(t *testing.T) {
	for _, c := range []struct {
		name          string
		files         []string
		want, warning string
	}{
		{"four chains", []string{chain(1), chain(2), chain(3), chain(4)}, "[11 12; 13 14; 21 22; 23 24; 31 32; 33 34; 41 42; 43 44]", ""},
		{"brackets", []string{"log_lik[1],log_lik[2]\n1,2\n", "log_lik.1,log_lik.2\n3,4\n"}, "[1 2; 3 4]", ""},
		{"among others", []string{"z.1.real,log_lik.1,t:1,log_lik_new.1,log_lik.2\nnan,1,x,0,2\n"}, "[1 2]", ""},
		{"scalar", []string{"log_lik\n1\n2\n"}, "[1; 2]", ""},
		{"matrix", []string{"log_lik.1.1,log_lik.2.1,log_lik.1.2,log_lik.2.2\n1,2,3,4\n"}, "[1 2 3 4]", ""},
		{"out of order", []string{"log_lik.1,log_lik.3,log_lik.2,log_lik.4\n1,3,2,4\n"}, "[1 2 3 4]", ""},
		{"gap", []string{"log_lik.1,log_lik.10,log_lik.2\n1,10,2\n"}, "[1 2 10]", "number 3 is log_lik.10"},
		{"from zero", []string{"log_lik[0],log_lik[1]\n1,2\n"}, "[1 2]", "number 1 is log_lik.0"},
		{"one chain twice", []string{chain(1), chain(1)}, "[11 12; 13 14; 11 12; 13 14]", "2.csv: these draws repeat"},
		{"ADVI", []string{"lp__,log_p__,log_g__,log_lik.1\n0,0,0,9\n0,-1,-1,1\n"}, "[1]", "ADVI, so they only approximate"},
		{"Pathfinder", []string{"lp_approx__,lp__,log_lik.1\n0, 0, 1\n"}, "[1]", "Pathfinder, so they only approximate"},
		{"Laplace", []string{"log_p__,log_q__,log_lik.1\n0,0,1\n"}, "[1]", "Laplace approximation, so they only approximate"},
	} {
		t.Run(c.name, func(t *testing.T) {
			ll, _, warnings, err := loglik.ReadPair("log_lik", "log_lik", save(t, c.files...)...)
			if err != nil {
				t.Fatal(err)
			}
			if got := show(ll); got != c.want {
				t.Errorf("got %s; want %s", got, c.want)
			}
			if got := strings.Join(warnings, "\n"); !strings.Contains(got, c.warning) || c.warning == "" && got != "" {
				t.Errorf("the warnings are %q; want %q", got, c.warning)
			}
		})
	}
}

func TestReadPair(t *testing.T) {
	paths := save(t, "log.lik.1,new.1,new.2\n1,2,-inf\n")
	ll, candidates, _, err := loglik.ReadPair("log.lik", "new", paths...)
	if err != nil {
		t.Fatal(err)
	}
	if got := show(ll) + show(candidates); got != "[1][2 -Inf]" {
		t.Errorf("got %s", got)
	}
	if ll, candidates, _, err = loglik.ReadPair("log.lik", "log.lik", paths...); err != nil || ll != candidates {
		t.Errorf("one variable gives two matrices, or the error %v", err)
	}
}

func TestRefusals(t *testing.T) {
	const two = "log_lik.1,log_lik.2\n1,2\n"
	for want, files := range map[string][]string{
		"no files":                                 nil,
		"2.csv: draw 2: log_lik.1 is NaN":          {two, two + "nan,nan\n"},
		"1.csv: draw 2: log_lik.2 is -Inf":         {two + "1,-inf\n"},
		"1.csv: draw 2: log_lik.2 is NaN":          {two + "1,\n"},
		"no variable log_lik; the file has mu, ll": {"lp__,mu,ll.1,ll.2\n1,2,3,4\n"},
		"2.csv has 1 columns":                      {two, "log_lik.1\n1\n"},
		"has the column log_lik.3 where":           {two, "log_lik.1,log_lik.3\n1,2\n"},
		"an optimum, not draws":                    {"# method = optimize\n" + two},
		"1.csv: there are no draws":                {"# method = generate_quantities\nlog_lik.1\n"},
	} {
		if _, _, _, err := loglik.ReadPair("log_lik", "log_lik", save(t, files...)...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the error is %v; want %q", err, want)
		}
	}
}
