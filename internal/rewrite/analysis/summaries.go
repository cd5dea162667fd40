package analysis

import (
	"fmt"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/stanlib"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Summary is a statistic of all the rows, such as mean(x), that defines what the parameters mean.
// The programs that we write take it as data, which hold its value over all the batches.
type Summary struct {
	Sites  []*Site
	Type   flow.Type
	Dims   []string // in terms of the data block: one for each of the site's loops, then Type's
	Role   Role
	At     syntax.Node // where it plays that role, unless that is Outside
	Recipe *Formula    // nil if it cannot be followed
	// Places has the Sites, and any others inside other summaries.
	Places []*Site
}

// IsExtreme reports whether the summary is a minimum or a maximum.
func (s *Summary) IsExtreme() bool { return s.Sites[0].kind == extreme }

// IsEvidence reports whether the summary is itself an observation, as in mean(y) ~ normal(mu, se).
// To hold it would make later batches count for nothing.
func (s *Summary) IsEvidence() bool {
	return slices.ContainsFunc(s.Sites, func(site *Site) bool { return site.evidence })
}

// Expression returns a summary as the program spells it.
func (p *Plan) Expression(s *Summary) string { return p.Brief(s.Sites[0].Expr) }

// SetsOf returns the sets of rows that a summary is about.
func (p *Plan) SetsOf(s *Summary) []*RowSet {
	plain := flow.Graph{Program: p.Program}
	behind := plain.Backward(plain.Reads(s.Sites[0].Expr)...)
	return slicex.Filter(p.Sets, func(set *RowSet) bool { return behind.Any(set.Sizes) })
}

// Site is one place where a summary is computed.
type Site struct {
	*flow.Statement // the innermost one that it is in, which may be a loop or a condition
	Expr            syntax.Expr
	Loops           []*syntax.For // it has a value for each turn of these

	// Final is true if it could as well be computed at the end of transformed data.
	Final bool

	kind     siteKind
	evidence bool
	typ      flow.Type
	dims     []string
}

func (s *Site) calls(names ...string) bool {
	call, ok := s.Expr.(*syntax.Call)
	return ok && slices.Contains(names, call.Func.Name)
}

type siteKind int

const (
	intensive siteKind = iota // a location or a scale
	extreme                   // a minimum or a maximum
	extensive                 // a sum, or what might be one
	count                     // the number of rows, used as a quantity
)

// HoldSummaries finds every summary, and makes data of those that are chosen. What then still
// depends on the rows tells the likelihood from the prior.
func (p *Plan) HoldSummaries() error {
	for block := syntax.TransformedData; block < syntax.NumBlocks; block++ {
		for _, s := range p.Stmts(block) {
			p.sites = append(p.sites, p.sitesIn(&flow.Statement{Stmt: s, Block: block})...)
		}
	}
	p.hold(p.sites)
	chosen := p.holdable()
	switch p.Choice.Summaries.Rule {
	case WithEvidence:
		p.findRecipes()
		for _, summary := range slicex.Filter(p.Held, func(s *Summary) bool { return s.Recipe != nil }) {
			chosen = append(chosen, slicex.Filter(summary.Sites, func(site *Site) bool { return site.evidence })...)
		}
	case Listed:
		chosen = slicex.Filter(p.sites, p.isListed)
	}
	p.hold(slicex.Filter(p.sites, func(site *Site) bool { return slices.Contains(chosen, site) }))
	p.findRecipes()
	p.findTerms()
	p.findNeeded()
	p.findRoles()
	return nil
}

func (p *Plan) hold(sites []*Site) {
	p.Constant, p.Held = map[syntax.Expr]bool{}, nil
	byKey := map[string]*Summary{}
	for _, site := range sites {
		p.Constant[site.Expr] = true
		key := p.key(site)
		if byKey[key] == nil {
			byKey[key] = &Summary{Type: site.typ, Dims: site.dims}
			p.Held = append(p.Held, byKey[key])
		}
		byKey[key].Sites = append(byKey[key].Sites, site)
	}
}

// key is the same for two sites that must have the same value.
func (p *Plan) key(site *Site) string {
	if !site.Final {
		return fmt.Sprint(site.Expr.Range())
	}
	key := p.Text(site.Expr)
	for _, loop := range site.Loops {
		key += ";" + loop.Var.Name + "=" + p.Text(loop.Lo) + ":" + p.Text(loop.Hi)
	}
	return strings.Join(strings.Fields(key), "")
}

// sitesAt returns the outermost sites within an expression of a statement.
func (p *Plan) sitesAt(e syntax.Expr, quantity bool, where *flow.Statement) (sites []*Site) {
	if e == nil {
		return nil
	}
	site := Site{Statement: where, Expr: e}
	if p.classify(&site, quantity) && p.locate(&site) {
		return []*Site{&site}
	}
	for _, x := range flow.Operands(e) {
		sites = append(sites, p.sitesAt(x, p.passesQuantities(e) && (quantity || p.TypeOf(e).Base == "real"), where)...)
	}
	return sites
}

func (p *Plan) sitesIn(where *flow.Statement) (sites []*Site) {
	s := where.Stmt
	visit := func(e syntax.Expr, quantity bool) { sites = append(sites, p.sitesAt(e, quantity, where)...) }
	for _, e := range flow.Header(s) {
		visit(e, false)
	}
	if decl, ok := s.(*syntax.Decl); ok {
		for _, e := range slices.Concat(decl.Type.Array, decl.Type.Sizes) {
			visit(e, false)
		}
		visit(decl.Type.Offset, true)
		visit(decl.Type.Multiplier, true)
	}
	target := p.assigned(s)
	for _, e := range where.Values() {
		visit(e, target == nil || target.Type().Base != "int")
	}
	for _, child := range flow.Children(s) {
		sites = append(sites, p.sitesIn(&flow.Statement{Stmt: child, Block: where.Block, Within: append(slices.Clip(where.Within), s)})...)
	}
	return sites
}

// assigned returns the variable that s declares or assigns to, or nil.
func (p *Plan) assigned(s syntax.Stmt) *flow.Var {
	switch s := s.(type) {
	case *syntax.Decl:
		return p.VarOf(s.Name)
	case *syntax.Assign:
		v, _ := p.Indexed(s.LHS)
		return v
	}
	return nil
}

// passesQuantities reports whether the operands of e are quantities, not sizes or indices.
func (p *Plan) passesQuantities(e syntax.Expr) bool {
	switch e := e.(type) {
	case *syntax.Paren, *syntax.Unary, *syntax.Binary:
		return true
	case *syntax.Call:
		d := p.DensityOf(e)
		return p.Elementwise(e.Func.Name, len(e.Args)) || d != nil && !d.User
	}
	return false
}

// classify reports whether the site's expression summarises the rows, and sets its kind and type.
func (p *Plan) classify(site *Site, quantity bool) bool {
	e := site.Expr
	site.typ = p.TypeOf(e)
	if p.IsCount(e) {
		site.kind = count
		return quantity
	}
	if !p.Spans(e) {
		return false
	}
	site.kind = extensive
	if dims, typ := p.containerSummary(site); typ.Known() {
		site.typ = typ
		for _, dim := range dims {
			text, ok := p.InDataTerms(dim)
			if !ok || len(p.SetsReading(p.Reads(dim))) > 0 {
				return false
			}
			site.dims = append(site.dims, text)
		}
		return true
	}
	call, ok := e.(*syntax.Call)
	if !ok || !site.typ.Scalar() || p.DensityOf(e) != nil {
		return false
	}
	switch name := call.Func.Name; {
	case name == "min" || name == "max":
		site.kind = extreme
		return len(call.Args) == 1
	case stanlib.Intensive(name):
		site.kind = intensive
		return true
	}
	return stanlib.Extensive(call.Func.Name, len(call.Args)) || p.Func(call.Func.Name) != nil
}

// containerSummary returns the sizes and type of a summary that is not a scalar: the R of a QR
// decomposition, or what is assigned whole to a container that has no rows.
func (p *Plan) containerSummary(site *Site) ([]syntax.Expr, flow.Type) {
	if call, ok := site.Expr.(*syntax.Call); ok && call.Func.Name == "qr_thin_R" && len(call.Args) == 1 {
		if v := p.VarOf(call.Args[0]); v != nil && len(v.Dims()) == 2 {
			return []syntax.Expr{v.Dims()[1], v.Dims()[1]}, v.Type()
		}
	}
	v := p.assigned(site.Stmt)
	if v == nil || len(v.Dims()) == 0 || p.SetSizing(v) != nil || p.Definition(v) != site.Expr || !p.spansBeyondSummaries(site.Expr) {
		return nil, flow.Type{}
	}
	return v.Dims(), v.Type()
}

// spansBeyondSummaries reports whether e mentions all the rows other than in a summary that
// can be held by itself: (x_new - mean(x)) must go on following x_new.
func (p *Plan) spansBeyondSummaries(e syntax.Expr) bool {
	if call, ok := e.(*syntax.Call); ok {
		if name := call.Func.Name; name == "qr_thin_R" || (stanlib.Intensive(name) || stanlib.Extensive(name, len(call.Args))) && p.TypeOf(e).Scalar() {
			return false
		}
	}
	if v, _ := p.Indexed(e); v != nil {
		return p.Spans(e)
	}
	return slices.ContainsFunc(flow.Operands(e), p.spansBeyondSummaries)
}

// locate reports whether the site has one value for all the rows that Stan can be asked for,
// and finds the loops that it varies with.
func (p *Plan) locate(site *Site) bool {
	if flow.FindCall(site.Expr, stanlib.Random) != nil {
		return false
	}
	reads := flow.Graph{Program: p.Program}.Reads(site.Expr)
	site.Final = !slices.ContainsFunc(reads, func(v *flow.Var) bool {
		return v.Loop == nil && (!v.Global || v.Block > syntax.TransformedData || !v.FinalAt(site.Statement))
	})
	if !site.Final && (site.Block != syntax.TransformedData || p.InRowLoop(site.Within)) {
		return false
	}
	var sizes []string
	for _, s := range site.Statement.Loops() {
		loop, _ := s.(*syntax.For)
		if site.Final && (loop == nil || !slices.Contains(reads, p.VarOf(loop.Var))) {
			continue
		}
		if loop == nil || loop.Over != nil || len(p.SetsReading(slices.Concat(p.Reads(loop.Lo), p.Reads(loop.Hi)))) > 0 {
			return false
		}
		first, okFirst := p.InDataTerms(loop.Lo)
		last, okLast := p.InDataTerms(loop.Hi)
		if !okFirst || !okLast || first == "0" {
			return false
		}
		site.Loops, sizes = append(site.Loops, loop), append(sizes, last)
	}
	site.dims = append(sizes, site.dims...)
	return true
}
