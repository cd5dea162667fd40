package conjugate

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stanwvo/stanwvo/internal/belief/setting"
	"github.com/stanwvo/stanwvo/internal/compress/match"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/route"
	"github.com/stanwvo/stanwvo/internal/route/groups"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// The expected values here were read off each program by hand.

// schools returns a program with a row for each group, given the rest of it from the groups' parameters on.
func schools(t *testing.T, rest string) *flow.Program {
	t.Helper()
	file, err := syntax.Parse("m.stan", `data { int J; vector[J] x; vector[J] y; array[J] int k; }
parameters { real mu; real<lower=0> tau; `+rest)
	if err != nil {
		t.Fatal(err)
	}
	return flow.Resolve(file)
}

func schoolsBatch(n int) standata.Data {
	zeros := make([]float64, n)
	return standata.Data{"J": standata.Int(n), "x": standata.Vector(zeros), "y": standata.Vector(zeros), "k": {Dims: []int{n}, Int: true, Vals: zeros}}
}

var dropZ = groups.Reading{Choice: analysis.Choice{Rows: [][]string{{"J"}}}, Groups: []string{"z"}}

const (
	centred      = "vector[J] z; } model { z ~ normal(mu, tau); y ~ normal(z, 1); }"
	heavy        = "vector[J] z; } model { z ~ student_t(4, mu, tau); y ~ normal(z, 1); }"
	logLinear    = "vector[J] z; } model { z ~ normal(mu, tau); k ~ poisson_log(z); }"
	writtenOut   = "vector[J] z; } model { target += -dot_self(z - mu) / 2; y ~ normal(z, 1); }"
	gammaPoisson = "vector<lower=0>[J] z; } model { z ~ gamma(exp(mu), tau); k ~ poisson(z); }"
)

func TestThePopulationDecidesTheFamily(t *testing.T) {
	for _, c := range []struct {
		declaration, prior string
		want               Conjugate
		logged, drawable   bool
	}{
		{"vector[J]", "z ~ normal(mu + x, tau);", Normal, false, true},
		{"vector[J]", "for (j in 1:J) target += normal_lpdf(z[j] | mu, tau);", Normal, false, true},
		{"vector<lower=0>[J]", "z ~ lognormal(mu, tau);", Normal, true, true},
		{"vector<lower=0>[J]", "z ~ exponential(tau);", Gamma, false, true},
		{"vector<lower=0, upper=1>[J]", "z ~ beta_proportion(inv_logit(mu), tau);", Beta, false, true},
		// A bound cuts off a part of the population.
		{"vector<lower=0>[J]", "z ~ normal(mu, tau);", NotConjugate, false, true},
		{"vector<lower=1>[J]", "z ~ gamma(2, tau);", NotConjugate, false, true},
		{"vector<lower=0, upper=1>[J]", "z ~ gamma(2, tau);", NotConjugate, false, true},
		{"vector[J]", "z ~ student_t(4, mu, tau);", NotConjugate, false, true},
		{"vector[J]", "for (j in 1:J) z[j] ~ normal(mu, tau) T[-5, ];", NotConjugate, false, false},
		{"vector[J]", "target += -normal_lpdf(z | mu, tau);", NotConjugate, false, false},
		{"vector[J]", "if (mu > 0) z ~ normal(mu, tau);", NotConjugate, false, false},
		{"vector[J]", "z ~ normal(mu, tau * exp(z));", NotConjugate, false, false},
	} {
		h, err := analyze(schools(t, c.declaration+" z; } model { "+c.prior+" y ~ normal(z, 1); }"), dropZ)
		if err != nil {
			t.Fatalf("%+v: %v", c, err)
		}
		if h.Conjugate != c.want || h.Logged.Any(h.Own) != c.logged || (h.Statements != nil) != c.drawable {
			t.Errorf("%+v: got %q, logged %v, drawable %v", c, h.Conjugate, h.Logged.Any(h.Own), h.Statements != nil)
		}
	}
}

func TestOnlyANormalStaysInItsFamilyWhenItIsShifted(t *testing.T) {
	for prior, want := range map[string]Conjugate{"std_normal()": Normal, "lognormal(0, 1)": NotConjugate, "gamma(2, 2)": NotConjugate} {
		h, err := analyze(schools(t, "vector[J] z; } model { z ~ "+prior+"; y ~ normal(mu + tau * z, 1); }"), dropZ)
		if err != nil || h.Conjugate != want {
			t.Errorf("%s: got %+v, %v; want %q", prior, h, err, want)
		}
	}
}

func TestTheEffectsAreWhereTheHyperparametersMeetAGroup(t *testing.T) {
	const theta = "transformed parameters { vector[J] theta = mu + tau * z; } "
	for _, c := range []struct{ before, likelihood, want string }{
		{"", "y ~ normal(z, 1);", "centred: the data see a group through z"},
		{"", "y ~ normal(exp(z), 1);", "centred: the data see a group through z"},
		{theta, "y ~ normal(theta, 1);", "non-centred: the data see a group through theta"},
		{"", "k ~ poisson(exp(mu + tau * z));", "non-centred: the data see a group through mu + tau * z"},
		{"", "for (j in 1:J) y[j] ~ normal(fma(tau, z[j], mu), 1);", "non-centred: the data see a group through fma(tau, z[j], mu)"},
		{"", "y ~ normal(mu * x + z, 1);", "it depends on each group's x"},
	} {
		r, err := Route{}.Rewrite(schools(t, "vector[J] z; } "+c.before+"model { z ~ std_normal(); "+c.likelihood+" }"), dropZ.Stored())
		if err != nil {
			t.Fatalf("%s: %v", c.likelihood, err)
		}
		population := slicex.Find(r.Explain(schoolsBatch(8)), func(s route.Section) bool { return s.Topic == "population" })
		if !slices.Contains(population.Lines, c.want) {
			t.Errorf("%s: got %q, want %q", c.likelihood, population.Lines, c.want)
		}
	}
}

func TestDataThatSeeAHyperparameterThemselvesAreRefused(t *testing.T) {
	for rest, want := range map[string]string{
		"model { z ~ normal(mu, 1); y ~ normal(z, tau); }":                                                                "tau is shared by the groups",
		"model { z ~ std_normal(); y ~ normal(mu * exp(z), tau); }":                                                       "mu is shared by the groups", // the first is named
		"model { real s = exp(tau); z ~ normal(mu, 1); y ~ normal(z, s); }":                                               "tau is shared by the groups",
		"transformed parameters { vector[J] theta = mu + z .* z; } model { z ~ std_normal(); y ~ normal(theta, 1); }":     "mu is shared by the groups",
		"transformed parameters { vector<lower=0>[J] theta = mu + z; } model { z ~ std_normal(); y ~ normal(theta, 1); }": "the constraint on theta cuts off",
	} {
		if _, err := analyze(schools(t, "vector[J] z; } "+rest), dropZ); err == nil || !strings.Contains(err.Error(), want) || problem.HintOf(err) == "" {
			t.Errorf("%s: got %v, want %q and a hint", rest, err, want)
		}
	}
}

func TestARoughReadingGivesWayToGroupsWithRows(t *testing.T) {
	for _, c := range []struct {
		program  string
		count    int
		asked    bool
		method   string
		atoms    int
		givesWay bool
	}{
		{centred, 500, false, match.Auto, 0, false},
		{gammaPoisson, 500, false, match.Auto, 0, false},
		{logLinear, fewGroups, true, match.Auto, 0, false}, // nearly conjugate, few, and asked for
		{logLinear, fewGroups + 1, true, match.Auto, 0, true},
		{logLinear, 8, false, match.Auto, 0, true},
		{heavy, 8, true, match.Auto, defaultAtoms, true},
		{centred, 8, true, match.Paper, paperAtoms, true},
	} {
		request := route.Request{Program: schools(t, c.program), Batch: schoolsBatch(c.count), Settings: setting.Settings{Method: c.method}}
		if c.asked {
			request.Options = setting.Values{"groups": []string{"z"}}
		}
		attempt := Route{}.Admit(request)[0]
		r, err := groups.Decode(attempt.Reading)
		if err := cmp.Or(attempt.Refusal, err); err != nil || r.Atoms != c.atoms || attempt.GivesWay != c.givesWay {
			t.Errorf("%+v: got %d atoms, giving way %v, %v", c, r.Atoms, attempt.GivesWay, err)
		}
	}
}

func TestSettingsMustSuitTheKindOfVirtualGroup(t *testing.T) {
	usual := setting.Defaults()
	paper := usual
	paper.Method = match.Paper
	for _, c := range []struct {
		program  string
		atoms    int
		settings setting.Settings
		want     string
	}{
		{centred, 0, usual.With("marginal", groups.Forward), "<nil>"},
		{centred, 0, paper, "--method paper needs atoms"},
		{heavy, 10, usual.With("atoms", 10), "<nil>"},
		{heavy, 10, usual.With("atoms", 20), "has 10 atoms in a group, and cannot change to 20"},
		{heavy, 0, usual, "the reading gives them no atoms"},
		{writtenOut, 10, usual.With("marginal", groups.Forward), "cannot all be drawn"},
	} {
		stored := dropZ
		stored.Atoms = c.atoms
		r, err := Route{}.Rewrite(schools(t, c.program), stored.Stored())
		if err == nil {
			err = r.Supports(c.settings)
		}
		if !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("%s with %d atoms: got %v, want %q", c.program, c.atoms, err, c.want)
		}
	}
}

func TestAStatementMustBeAboutOneRunOfAGroupsEffects(t *testing.T) {
	for prior, want := range map[string]Conjugate{
		"to_vector(z) ~ normal(mu, tau);":                                        Normal,
		"z[:, 1] ~ normal(mu, tau); col(z, 2) ~ normal(0, tau);":                 Normal,
		"for (j in 1:J) z[j] ~ multi_normal([mu, 0], diag_matrix([tau, tau]'));": Normal,
		"for (j in 1:J) z[j, {1, 1}] ~ normal(mu, tau);":                         NotConjugate, // an element comes twice
		"z[:, 1] ~ normal(mu, tau); z[:, 2] ~ normal(z[:, 1], tau);":             NotConjugate, // its mean is the group's own
		"z[:, 1] ~ normal(mu, tau); z[:, 2] ~ gamma(2, tau);":                    NotConjugate,
		"z[:, 1] ~ normal(mu, tau); z[:, 2] ~ lognormal(0, tau);":                NotConjugate, // a subject has one scale
	} {
		h, err := analyze(schools(t, "matrix[J, 2] z; } model { "+prior+" y ~ normal(z[:, 1] + z[:, 2] .* x, 1); }"), dropZ)
		if err != nil || h.Conjugate != want {
			t.Errorf("%s: got %+v, %v; want %q", prior, h, err, want)
		}
	}
}
