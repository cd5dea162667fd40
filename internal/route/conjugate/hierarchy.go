package conjugate

import (
	"github.com/stanwvo/stanwvo/internal/route/groups"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
)

// hierarchy is a program in which the data depend on the hyperparameters only through each group's
// effects, so that a virtual group needs no rows.
type hierarchy struct {
	*groups.Hierarchy
	form
}

// form is what decides how the effects are integrated out.
type form struct {
	// Statements has the addends of each of Population if they are all plain "subject ~ family(...)"
	// and leave no subject out. Otherwise it is nil.
	Statements map[*flow.Statement][]*Statement
	Conjugate  Conjugate
	Logged     flow.Vars // subjects that are normal on the log scale

	// Effects are all that the likelihood knows of the parameters. If Shifted is false they are the
	// subjects themselves; if true, an affine function of them that depends on the hyperparameters.
	Effects []Effect
	Shifted bool

	// Atoms is the number of atoms in a virtual group, or 0 for conjugate virtual groups.
	Atoms int
}

func analyze(prog *flow.Program, r groups.Reading) (*hierarchy, error) {
	levels, err := groups.Analyze(prog, r)
	if err != nil {
		return nil, err
	}
	h := &hierarchy{levels, form{Atoms: r.Atoms}}
	if err := h.findEffects(); err != nil {
		return nil, err
	}
	h.findConjugate()
	// Another factor may still grow in its number of levels, but groups without rows keep no terms.
	h.FindGroups()
	h.Groups = nil
	h.markEstimated()
	return h, h.CheckNoHyperprior()
}
