// Package loglik takes the draws × observations matrix of log likelihoods from files of draws.
package loglik

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/stanwvo/stanwvo/csvio"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// ReadPair returns the values of two variables in the given Stan CSV files or plain tables, with a
// row for each draw, file after file. Whatever a variable's shape, each of its columns in the
// files is a column of its matrix: a vector's in the order of their indices, and any other's in
// the order of the files.
//
// Every value of the target must be finite; those of the candidates need not be. If the two
// names are equal, so are the two pointers.
func ReadPair(target, candidate string, paths ...string) (ll, candidates *mat.Dense, warnings []string, err error) {
	if len(paths) == 0 {
		return nil, nil, nil, errors.New("no files of draws were given")
	}
	files := make([]*csvio.File, len(paths))
	for i, path := range paths {
		if files[i], err = readFile(path, target, candidate); err != nil {
			return nil, nil, nil, err
		}
		if err := sameColumns(files[i].Names, files[0].Names, path, paths[0]); err != nil {
			return nil, nil, nil, err
		}
		if err := checkFinite(files[i], path, target); err != nil {
			return nil, nil, nil, err
		}
		warnings = append(warnings, files[i].Warnings...)
		if k := slices.IndexFunc(files[:i], func(f *csvio.File) bool { return sameDraws(f, files[i]) }); k >= 0 {
			warnings = append(warnings, fmt.Sprintf("%s: these draws repeat those of %s, so the accuracy is overstated", path, paths[k]))
		}
		if method := approximations[files[i].Method]; method != "" {
			warnings = append(warnings, fmt.Sprintf("%s: these draws come from %s, so they only approximate the posterior", path, method))
		}
	}
	warnings = append(warnings, checkNumbering(files[0].Names, paths[0], candidate)...)
	ll = stack(files, target)
	if candidate == target {
		return ll, ll, warnings, nil
	}
	return ll, stack(files, candidate), warnings, nil
}

var approximations = map[string]string{
	"variational": "ADVI",
	"pathfinder":  "Pathfinder",
	"laplace":     "a Laplace approximation",
}

// variableOf returns the variable that a column belongs to: "a" for "a.1.2", "t" for "t:1" and
// "log.lik" for "log.lik.3".
func variableOf(column string) string {
	for i := 1; i+1 < len(column); i++ {
		if (column[i] == '.' || column[i] == ':') && '0' <= column[i+1] && column[i+1] <= '9' {
			return column[:i]
		}
	}
	return column
}

// readFile reads the columns of the wanted variables, each of which must have some.
func readFile(path string, wanted ...string) (*csvio.File, error) {
	var present []string
	f, err := csvio.ReadFile(path, func(column string) bool {
		variable := variableOf(column)
		if n := len(present); (n == 0 || present[n-1] != variable) && !strings.HasSuffix(variable, "__") {
			present = append(present, variable)
		}
		return slices.Contains(wanted, variable)
	})
	if err != nil {
		return nil, err
	}
	if f.Method == "optimize" {
		return nil, problem.Hint(fmt.Errorf("%s: this is an optimum, not draws", path), "sample the posterior instead")
	}
	if len(f.Rows) == 0 {
		return nil, problem.Hint(fmt.Errorf("%s: there are no draws", path), "look for errors in the log of the run that wrote it")
	}
	for _, variable := range wanted {
		if len(columnsOf(f.Names, variable)) == 0 {
			return nil, problem.Hint(fmt.Errorf("%s: there is no variable %s; the file has %s", path, variable, list(present)),
				"name the variable that holds each observation's log likelihood, or compute %s in generated quantities", variable)
		}
	}
	return f, nil
}

func list(names []string) string {
	const most = 20
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:most], ", "), len(names)-most)
	}
	return cmp.Or(strings.Join(names, ", "), "none")
}

// columnsOf returns the positions of a variable's columns, those of a vector sorted by index.
func columnsOf(names []string, variable string) (columns []int) {
	index, vector := make([]int, len(names)), true
	for j, name := range names {
		if variableOf(name) == variable {
			i, ok := indexOf(name, variable)
			columns, index[j], vector = append(columns, j), i, vector && ok
		}
	}
	if vector {
		slices.SortStableFunc(columns, func(j, k int) int { return cmp.Compare(index[j], index[k]) })
	}
	return columns
}

// indexOf returns the index in the name of a vector's column.
func indexOf(column, variable string) (int, bool) {
	index, err := strconv.Atoi(strings.TrimPrefix(column, variable+"."))
	return index, err == nil
}

func sameColumns(names, first []string, path, firstPath string) error {
	const hint = "give only chains of one fit, with their columns in one order"
	if len(names) != len(first) {
		return problem.Hint(fmt.Errorf("%s has %d columns of log likelihoods, but %s has %d", path, len(names), firstPath, len(first)), hint)
	}
	for j, name := range names {
		if name != first[j] {
			return problem.Hint(fmt.Errorf("%s has the column %s where %s has %s", path, name, firstPath, first[j]), hint)
		}
	}
	return nil
}

func sameDraws(f, g *csvio.File) bool {
	return slices.EqualFunc(f.Rows, g.Rows, slices.Equal)
}

func checkFinite(f *csvio.File, path, variable string) error {
	columns := columnsOf(f.Names, variable)
	for i, row := range f.Rows {
		for _, j := range columns {
			if x := row[j]; !(math.Abs(x) <= math.MaxFloat64) {
				return problem.Hint(fmt.Errorf("%s: draw %d: %s is %v", path, i+1, f.Names[j], x),
					"every observation needs a finite log likelihood at every draw; look for an element that is "+
						"never assigned, an empty cell, or generated quantities that reject the draw")
			}
		}
	}
	return nil
}

// checkNumbering warns if a vector's columns are not its elements 1, 2, 3..., because the matrix
// is then numbered otherwise than the vector.
func checkNumbering(names []string, path, variable string) []string {
	for k, j := range columnsOf(names, variable) {
		if index, ok := indexOf(names[j], variable); ok && index != k+1 {
			return []string{fmt.Sprintf("%s: observations are numbered from 1 without gaps, so number %d is %s", path, k+1, names[j])}
		}
	}
	return nil
}

func stack(files []*csvio.File, variable string) *mat.Dense {
	columns, draws := columnsOf(files[0].Names, variable), 0
	for _, f := range files {
		draws += len(f.Rows)
	}
	first, last := columns[0], columns[len(columns)-1]
	adjacent := last-first+1 == len(columns) && slices.IsSorted(columns)
	values := make([]float64, 0, draws*len(columns))
	for _, f := range files {
		for _, row := range f.Rows {
			if adjacent {
				values = append(values, row[first:last+1]...)
				continue
			}
			for _, j := range columns {
				values = append(values, row[j])
			}
		}
	}
	return mat.NewDense(draws, len(columns), values)
}
