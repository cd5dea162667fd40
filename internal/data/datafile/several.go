package datafile

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/internal/check/question"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/data/table"
	"github.com/stanwvo/stanwvo/internal/data/usertext"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Join returns several files as one, with the rows of each in turn. The name stands for it in messages. They must all
// be tables, or all have Stan's variables. In that case the declarations tell which of those have rows, so the work is
// left to [File.Batch].
func Join(name string, files []*File) (*File, error) {
	if len(files) == 1 {
		return files[0], nil
	}
	if i := slices.IndexFunc(files, func(f *File) bool { return f.IsTable() != files[0].IsTable() }); i >= 0 {
		return nil, problem.Hint(fmt.Errorf("%s and %s cannot be joined, since only one is a table", files[0].name, files[i].name),
			"save them in the same form; constants that go with a table belong under data: in the config")
	}
	all := newFile(name)
	all.table, all.parts = files[0].table, files
	all.keys = slicex.Distinct(slicex.FlatMap(files, func(f *File) []string { return f.keys }))
	return all, nil
}

// askAgain asks about a file that has the rows of another.
func (c *conformer) askAgain(file, other string) error {
	_, err := c.ask(question.Repeat, "", fmt.Errorf("%s has all the rows of %s, so they would count twice", file, other),
		question.Choice{If: "they are the same observations", Remedy: "leave out " + other},
		question.Choice{If: "they really were observed again", Word: "new"})
	return err
}

// joinTables makes one table of the sheets that each file has for the program.
func (c *conformer) joinTables() error {
	const distinctive = 10 // fewer rows may be alike by chance
	all := c.file
	if all.parts == nil {
		return c.chooseSheets()
	}
	for _, part := range all.parts {
		c.file = new(*part)
		if err := c.chooseSheets(); err != nil {
			return err
		}
		if c.file.sheets == nil {
			c.file.sheets = []table.Sheet{{Table: part.table}}
		}
		all.sheets = append(all.sheets, c.file.sheets...)
	}
	c.file = all
	for i, s := range all.sheets {
		for j, other := range all.sheets {
			if i != j && other.Rows() >= distinctive && s.BeginsWith(other.Table) {
				if err := c.askAgain(s.Source, other.Source); err != nil {
					return err
				}
			}
		}
	}
	return all.setTable(table.Join(all.sheets))
}

// checkSavedAlike refuses a used column that some file lacks, or whose decimal mark differs between files. In one
// table, the 1.256 of the second would take its meaning from the first.
func (c *conformer) checkSavedAlike() error {
	if c.file.parts == nil {
		return nil
	}
	used := slicex.Filter(c.file.keys, func(key string) bool { return c.used[key] })
	signs, shown := make([]byte, len(used)), make([]table.Sheet, len(used))
	for _, s := range c.file.sheets {
		for k, j := range usertext.Locate(used, s.Names) {
			switch {
			case j < 0:
				return problem.Hint(fmt.Errorf("%s has no column %q, which another of the files has", s.Source, used[k]), "give the files the same headers")
			case s.Marks[j].Sign == 0:
			case signs[k] == 0:
				signs[k], shown[k] = s.Marks[j].Sign, s
			case signs[k] != s.Marks[j].Sign && (s.Usual != shown[k].Usual || s.Typed != shown[k].Typed):
				return problem.Hint(fmt.Errorf("%s and %s write the numbers of %q with different decimal marks", shown[k].Source, s.Source, used[k]), "save them alike")
			}
		}
	}
	return nil
}

// joinVariables reads each file by itself, and gives the joined one their variables. A later file may leave out constants.
func (c *conformer) joinVariables(decls []*syntax.Decl) error {
	all := c.file
	if all.parts == nil || all.IsTable() {
		return nil
	}
	j := joining{conformer: c, files: all.parts, stacked: map[string]bool{}}
	opts := c.opts
	for _, part := range all.parts {
		batch, err := part.Over(all.base).Batch(decls, opts)
		if err != nil {
			return err
		}
		for i, earlier := range j.data {
			if maps.EqualFunc(earlier, batch.Data, standata.Value.Equal) {
				return problem.Hint(fmt.Errorf("%s and %s have the same data", all.parts[i].name, part.name), "leave one out")
			}
		}
		j.data, opts.Coding, opts.Later = append(j.data, batch.Data), batch.Coding, true
		opts.Defaults = maps.Clone(batch.Data)
		maps.DeleteFunc(opts.Defaults, func(name string, _ standata.Value) bool {
			return c.sizesAny(name, all.parts[len(j.data)%len(all.parts)])
		})
	}
	joined, err := j.join()
	c.file, c.opts.Defaults, c.Coding = newFile(all.name), joined, opts.Coding
	return err
}

// sizesAny reports whether a variable is the size of one that a file gives, and so is the file's to say.
func (c *conformer) sizesAny(size string, f *File) bool {
	return slices.ContainsFunc(c.decls, func(d *decl) bool { return f.Has(d.name) && slices.ContainsFunc(d.Type.Dims(), isName(size)) })
}

// joining is the variables of several files.
type joining struct {
	*conformer
	files   []*File
	data    []standata.Data
	stacked map[string]bool // the sizes that count rows
}

func (j joining) values(name string) []standata.Value {
	return slicex.Map(j.data, func(d standata.Data) standata.Value { return d[name] })
}

func (j joining) differs(name string) bool {
	return len(slices.CompactFunc(j.values(name), standata.Value.Equal)) > 1
}

// counts reports whether some data are numbers of the things that a size counts, which are then the same things in every file.
func (j joining) counts(size string) bool {
	return size != "" && slices.ContainsFunc(j.decls, func(d *decl) bool { return d.isIndex && d.size == size })
}

// join stacks the variables that have rows. A size counts rows if it is the only one that can explain why some variable
// differs between the files. Groups may be added, and all else must be the same.
func (j joining) join() (standata.Data, error) {
	for _, d := range j.decls {
		sizes := slicex.Filter(slicex.Map(d.Type.Dims(), sizeName), func(size string) bool { return size != "" && !j.counts(size) })
		if len(sizes) > 1 {
			sizes = slicex.Filter(sizes, j.differs)
		}
		if len(sizes) == 1 && j.differs(d.name) {
			j.stacked[sizes[0]] = true
		}
	}
	all := standata.Data{}
	for _, d := range j.decls {
		values, dims := j.values(d.name), d.Type.Dims()
		along := slicex.Filter(slicex.Indices(len(dims)), func(axis int) bool {
			return slices.ContainsFunc(namesIn(dims[axis]), func(name string) bool { return j.stacked[name] })
		})
		largest := slices.MaxFunc(values, func(a, b standata.Value) int { return cmp.Or(len(a.Vals)-len(b.Vals), slices.Compare(a.Vals, b.Vals)) })
		ok := true
		switch {
		case j.stacked[d.name]:
			all[d.name] = standata.Int(int(floats.Sum(slicex.FlatMap(values, func(v standata.Value) []float64 { return v.Vals }))))
		case len(along) == 1 && j.stacked[sizeName(dims[along[0]])]:
			if i := slices.IndexFunc(j.files, func(f *File) bool { return !f.Has(d.name) }); i >= 0 && len(values[i].Vals) > 0 {
				return nil, problem.Hint(fmt.Errorf("%s: %s is missing", j.files[i].name, d.name), "each file needs all the data that have rows")
			}
			all[d.name], ok = standata.Concat(along[0], values)
		case len(along) > 0:
			ok = false
		case j.counts(d.name):
			all[d.name] = largest
		case len(dims) > 0 && j.counts(sizeName(dims[0])):
			all[d.name] = largest
			ok = !slices.ContainsFunc(values, func(v standata.Value) bool {
				return v.Tuple != "" || !v.Equal(largest.Take(0, slicex.Indices(v.Dims[0])))
			})
		default:
			all[d.name], ok = values[0], !j.differs(d.name)
		}
		if !ok {
			return nil, problem.Hint(fmt.Errorf("%s: the files cannot be joined, since %s is neither the same in all, nor has one entry for each row", j.file.name, d.name),
				"put all the data into one file")
		}
	}
	return all, nil
}
