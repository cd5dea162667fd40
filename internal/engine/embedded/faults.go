package embedded

import (
	"bytes"
	"encoding/base64"
	"regexp"
	"strings"
)

// The pinned library falls short of Stan in ways that this file mends or recognises.

// mirPrefix starts MIR in the library's own form: a binary tree, in base 64.
const mirPrefix = "STANLI2:"

// mendLoops has each "for (x in xs)" ask for size(xs). The compiler asks for FnLength, which means
// the same, but where the library interprets a program it takes that for the number of scalars in
// xs, and so runs off the end of an array of arrays or vectors.
func mendLoops(mir string) string {
	encoded, ok := strings.CutPrefix(mir, mirPrefix)
	tree, err := base64.StdEncoding.DecodeString(encoded)
	if !ok || err != nil {
		return mir
	}
	// A call is the tag 4, then 1 for an internal function or 0 for Stan's, then the name after its length.
	tree = bytes.ReplaceAll(tree, []byte("\x04\x01\x08\x00\x00\x00FnLength"), []byte("\x04\x00\x04\x00\x00\x00size"))
	return mirPrefix + base64.StdEncoding.EncodeToString(tree)
}

var (
	// ownLimit matches the library's words for valid Stan that it cannot run.
	ownLimit = regexp.MustCompile(`unsupported|not supported|runtime-control region|mir: malformed|an op holds \d|budget exceeded|` +
		`unknown (?:data )?(?:variable|function)|assignment to (?:unknown|undeclared)|not known at compile time|index form|runtime index|` +
		`requires the MIR interpreter|(?:inlining|recursion) too deep|on a container|on containers|kernel is unavailable|opcode not registered|outside a loop`)

	// internals matches the piece of MIR that the library appends to some messages.
	internals = regexp.MustCompile(`(?s) \| in: .*`)
)

// refusal tidies the library's account of why it cannot load or run a program that has compiled.
func refusal(words string) *Rejection {
	return &Rejection{Message: internals.ReplaceAllString(words, ""), Limit: ownLimit.MatchString(words)}
}

// missingOutputs makes an error of the warning with which the library drops the transformed
// parameters and generated quantities that it cannot evaluate.
func missingOutputs(warning string) error {
	before, _, found := strings.Cut(warning, "), so transformed parameters and generated quantities are unavailable")
	if !found {
		return nil
	}
	if _, cause, ok := strings.Cut(before, "failed at every probe point ("); ok {
		before = cause
	}
	return refusal("cannot evaluate the generated quantities: " + before)
}

// StillStep is a step size that is lost in rounding, so that a chain stays where it starts.
const StillStep = 1e-300

// limitAt returns an error if the generated quantities threw at q for want of something in the
// library, as they do in a branch that it had not tried. Only its sampler tells the reason, so this
// takes one step that is too small to leave q.
func (m *model) limitAt(q []float64) error {
	_, err := m.sampleFrom(q, ChainOptions{ID: 1, Samples: 1, MaxTreedepth: 1, StepSize: StillStep}, 0, new(reply))
	if r, ok := err.(*Rejection); ok && r.Limit {
		return r
	}
	return nil
}
