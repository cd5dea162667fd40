package stanlib_test

import (
	"maps"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stanwvo/stanwvo/internal/stan/stanlib"
	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
)

func TestMain(m *testing.M) { enginetest.Main(m) }

// signature is the types of a function's arguments, and of its result.
type signature struct {
	args   []string
	result string
}

var (
	signatureLine = regexp.MustCompile(`(?m)^(\w+)\((.*)\) => (.*)$`)
	simpleType    = regexp.MustCompile(`(?:array\[,*\] )?\w+`)
)

// signatures returns the compiler's own list of the built-in functions.
func signatures(t *testing.T) map[string][]signature {
	out, err := exec.CommandContext(t.Context(), enginetest.Stanc(t), "--dump-stan-math-signatures").Output()
	all := map[string][]signature{}
	for _, line := range signatureLine.FindAllStringSubmatch(string(out), -1) {
		all[line[1]] = append(all[line[1]], signature{simpleType.FindAllString(line[2], -1), line[3]})
	}
	if err != nil || len(all["normal_lpdf"]) == 0 {
		t.Fatalf("stanc lists %d functions: %v", len(all), err)
	}
	return all
}

// rank returns the number of indices that a type takes.
func rank(typ string) int {
	return strings.Count(typ, "[") + strings.Count(typ, ",") + strings.Count(typ, "vector") + 2*strings.Count(typ, "matrix")
}

func TestEveryDistributionOfTheCompilerIsKnown(t *testing.T) {
	for name := range signatures(t) {
		family, suffix, _ := stanlib.SplitDensity(name)
		if suffix != "lpdf" && suffix != "lpmf" {
			continue
		}
		if !slices.Contains(stanlib.Distributions(), family) {
			t.Errorf("%s is in none of the tables", family)
		} else if stanlib.Discrete(family) != (suffix == "lpmf") {
			t.Errorf("the compiler has %s, but Discrete is %v", name, stanlib.Discrete(family))
		}
	}
}

func TestFamiliesHaveTheCompilersShapes(t *testing.T) {
	all := signatures(t)
	for _, name := range stanlib.Distributions() {
		forms := slices.Concat(all[name+"_lpdf"], all[name+"_lpmf"])
		if _, ok := unlisted[name]; ok == (len(forms) > 0) {
			t.Errorf("%s has %d signatures, and whether it is among the unlisted is %v", name, len(forms), ok)
		}
		if glm, ok := stanlib.LookupGLM(name); ok {
			for _, form := range forms {
				if design := form.args[glm.Design]; design != "matrix" && design != "row_vector" || rank(form.args[glm.Coefficients]) == 0 {
					t.Errorf("%s takes %v, which does not suit %+v", name, form.args, glm)
				}
			}
		}
		family, ok := stanlib.Lookup(name)
		if !ok || len(forms) == 0 {
			continue
		}
		// One observation takes the fewest axes, and a vectorised call at most one more.
		single := false
		for _, form := range forms {
			extra := 0
			for i, arg := range form.args {
				more := rank(arg) - family.Rank(i)
				extra += more
				if more < 0 || more > 1 {
					t.Errorf("%s takes %v, which does not suit the ranks %v", name, form.args, family.Ranks)
				}
			}
			single = single || extra == 0
		}
		if !single {
			t.Errorf("%s has no signature with the ranks %v", name, family.Ranks)
		}
		if family.Drawable() {
			for _, call := range regexp.MustCompile(`(\w+)\(`).FindAllStringSubmatch(stanlib.Draw(name, "y", strings.Fields("a b c d")), -1) {
				if all[call[1]] == nil && call[1] != stanlib.Multinomial {
					t.Errorf("%s is drawn with %s, which the compiler lacks", name, call[1])
				}
			}
		}
	}
}

// unlisted has the arguments of the distributions that are not in the compiler's list: those that
// take a function, and one that only the embedded engine has.
var unlisted = map[string]string{
	"poisson_binomial":                        "[0.5, 0.5]'",
	"laplace_marginal_bernoulli_logit":        "{1}, [0]', 1, K, (1.0,)",
	"laplace_marginal_poisson_log":            "{1}, [0]', 1, K, (1.0,)",
	"laplace_marginal_neg_binomial_2_log":     "{1}, [2]', [0]', 1, K, (1.0,)",
	"laplace_marginal_tol_bernoulli_logit":    "{1}, [0]', 1, K, (1.0,), generate_laplace_options(1)",
	"laplace_marginal_tol_poisson_log":        "{1}, [0]', 1, K, (1.0,), generate_laplace_options(1)",
	"laplace_marginal_tol_neg_binomial_2_log": "{1}, [2]', [0]', 1, K, (1.0,), generate_laplace_options(1)",
}

func TestUnlistedDistributionsAreMassFunctions(t *testing.T) {
	for _, name := range slices.Sorted(maps.Keys(unlisted)) {
		source := "functions { matrix K(real s) { return [[s]]; } } model { target += " + name + "_lpmf({1} | " + unlisted[name] + "); }"
		if !stanlib.Discrete(name) {
			t.Errorf("%s is not known to be discrete", name)
		}
		if name != "poisson_binomial" {
			enginetest.CheckStanc(t, source)
		} else if _, err := enginetest.Embedded(t).Compile(t.Context(), name, source); err != nil {
			t.Error(err)
		}
	}
}

// A function that gives a number for numbers, and an array of matrices for an array of matrices,
// works on each element. Some others are known to, and must at least keep the shape that they get.
func TestElementwiseFunctionsAreTheCompilers(t *testing.T) {
	all := signatures(t)
	for name, forms := range all {
		gives := func(typ string) bool {
			return slices.ContainsFunc(forms, func(s signature) bool { return s.result == typ && slices.Contains(s.args, typ) })
		}
		if strings.HasSuffix(name, "_jacobian") { // they change the target
			continue
		}
		if gives("real") && gives("array[] matrix") && !stanlib.Elementwise(name, 2) {
			t.Errorf("%s is missing from the elementwise functions", name)
		}
	}
	for _, name := range stanlib.ElementwiseNames {
		if all[name] == nil && name != "fabs" { // older compilers have it
			t.Errorf("the compiler has no %s", name)
		}
		for _, form := range all[name] {
			widest := slices.MaxFunc(append(form.args, "real"), func(a, b string) int { return rank(a) - rank(b) })
			if rank(form.result) != rank(widest) {
				t.Errorf("%s gives %s for %v", name, form.result, form.args)
			}
		}
	}
}
