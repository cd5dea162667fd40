package codebook

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/check/question"
	"github.com/stanwvo/stanwvo/internal/data/usertext"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Labels are the words that stand for the numbers of an index or a category. All the indices of
// one size share them, as the home and the away team do.
type Labels struct {
	Size  string   `yaml:"size,omitempty" json:"size,omitempty"`        // the variable that counts them, if one does
	Of    []string `yaml:"of,flow" json:"of"`                           // the fields that have them
	Names []string `yaml:"names,flow,omitempty" json:"names,omitempty"` // in the order of their numbers
	// Also has the name for each other spelling that the user has said is the same label.
	Also map[string]string `yaml:"also,flow,omitempty" json:"also,omitempty"`

	// Stated is set if the user gave the labels and their order, so that there can be no others.
	// Otherwise the numbering is ours, and is only right if it does not matter to the program.
	Stated   bool `yaml:"stated,omitempty" json:"stated,omitempty"`
	FromZero bool `yaml:"from_zero,omitempty" json:"from_zero,omitempty"` // the first is 0, and not 1

	// Dropped is set if each batch brings new groups. Names are then those of one batch, and only
	// Seen lasts: a digest of every label so far, in sorted order.
	Dropped  bool     `yaml:"dropped,omitempty" json:"dropped,omitempty"`
	Seen     []string `yaml:"seen,flow,omitempty" json:"-"`
	Numerals bool     `yaml:"numerals,omitempty" json:"-"` // a number is a label, and not the number of one
}

// Lasting returns a copy of the codebook without the labels of dropped groups, as a belief stores it.
func (c Codebook) Lasting() Codebook {
	c = c.Clone()
	for i, l := range c.Labels {
		if l.Dropped {
			c.Labels[i].Names, c.Labels[i].Also, c.Labels[i].Stated = nil, nil, false
		}
	}
	return c
}

// Unseen returns a copy of the codebook that has met none of the dropped groups.
func (c Codebook) Unseen() Codebook {
	c = c.Clone()
	for i := range c.Labels {
		c.Labels[i].Seen = nil
	}
	return c
}

// Lent returns the codebook for another site to start from. That site has met none of the dropped
// groups, and may write its dates and numbers in another way.
func (c Codebook) Lent() Codebook {
	c = c.Lasting().Unseen()
	c.Mark, c.Thousands = "", false
	for field := range c.Dates {
		c.Dates[field] = Unknown
	}
	return c
}

// Find returns the position in c.Labels of those of a size or, if size is "", of a field. It
// returns -1 if there are none.
func (c Codebook) Find(size, field string) int {
	return slices.IndexFunc(c.Labels, func(l Labels) bool { return l.Size == size && (size != "" || slices.Contains(l.Of, field)) })
}

// Numbered returns the labels whose numbers were chosen here, and not by the user. They may be
// used only if the numbering does not matter to the program.
func (c Codebook) Numbered() []Labels {
	return slices.DeleteFunc(slices.Clone(c.Labels), func(l Labels) bool { return l.Stated || len(l.Names) == 0 })
}

// Numbers returns the number of each label, in each of its spellings.
func (l Labels) Numbers() map[string]int {
	numbers := make(map[string]int, len(l.Names))
	for i, name := range l.Names {
		if _, taken := numbers[Plain(name)]; !taken {
			numbers[Plain(name)] = l.first() + i
		}
		numbers[name] = l.first() + i
	}
	for spelling, name := range l.Also {
		if !slices.Contains(l.Names, spelling) {
			numbers[spelling] = numbers[name]
		}
	}
	return numbers
}

// Name returns the label that has a number, if one has.
func (l Labels) Name(number int) (string, bool) {
	if i := number - l.first(); 0 <= i && i < len(l.Names) {
		return l.Names[i], true
	}
	return "", false
}

func (l Labels) first() int {
	if l.FromZero {
		return 0
	}
	return 1
}

// LevelsLine returns the line of a config that states these labels, and any more after them.
func (l Labels) LevelsLine(more ...string) string {
	const most, shown = 30, 3 // beyond the most, nobody pastes the line from a terminal, and a few show its form
	all := slices.Concat(l.Names, more)
	if len(all) > most {
		all = append(all[:shown], "...")
	}
	return usertext.ConfigLine("levels", l.Of[0], all)
}

// State returns the labels as the user has listed them. Those already numbered must keep their numbers.
func (l Labels) State(levels []string) (Labels, error) {
	if label, ok := repeated(levels); ok {
		return l, problem.Hint(fmt.Errorf("the levels of %s have %q twice", l.Of[0], label), "list each label once")
	}
	if !hasPrefix(levels, l.Names) {
		return l, problem.Hint(fmt.Errorf("the levels of %s are %s in the config, but were %s in the earlier data",
			l.Of[0], usertext.List(levels), usertext.List(l.Names)),
			"keep those in their order, and put any new ones after them: %s", l.LevelsLine())
	}
	l.Names, l.Stated = levels, true
	return l, nil
}

func hasPrefix(list, prefix []string) bool {
	return len(list) >= len(prefix) && slices.Equal(list[:len(prefix)], prefix)
}

// Extend returns the labels with those of met that are new, in that order, after the old ones. It asks
// about one that may be another in a second spelling. An error comes with the label that it is about.
func (l Labels) Extend(met []string, answers question.Answers) (_ Labels, bad string, err error) {
	known, spellings, typoFor := l.Numbers(), map[string]string{}, typoFinder(l.Names)
	for _, name := range l.Names {
		spellings[spellingKey(name)] = name
	}
	l.Names, l.Also = slices.Clip(l.Names), maps.Collect(maps.All(l.Also))
	for _, label := range met {
		if _, ok := known[label]; ok {
			continue
		}
		known[label] = 0
		if like := cmp.Or(spellings[spellingKey(label)], typoFor(label)); like != "" {
			word, err := answers.Ask(question.Question{Kind: question.Label, Subject: usertext.Printable(label),
				Cause:   fmt.Errorf("%s has both %q and %q, which may be one label in two spellings", l.Of[0], like, label),
				Choices: []question.Choice{{If: "they are the same", Word: "same"}, {If: "they are different", Word: "new"}}})
			if err != nil {
				return l, label, err
			}
			if word == "same" {
				l.Also[label] = like
				continue
			}
		}
		if l.Stated {
			return l, label, problem.Hint(fmt.Errorf("%s has the label %q, which is not among its levels (%s)", l.Of[0], label, usertext.List(l.Names)),
				"correct it, or add it after the others in the config of an update or a fit: %s", l.LevelsLine(label))
		}
		spellings[spellingKey(label)], l.Names = label, append(l.Names, label)
	}
	return l, "", nil
}

// digestBytes makes a chance match between a million labels and ten thousand more unlikely (4e-5).
const digestBytes = 6

// Remember adds the labels of a batch of dropped groups to those seen, and returns the ones that
// had been seen before.
func (l Labels) Remember(met []string) (_ Labels, again []string) {
	var fresh []string
	for _, label := range met {
		sum := sha256.Sum256([]byte(typingKey(label)))
		digest := hex.EncodeToString(sum[:digestBytes])
		if _, found := slices.BinarySearch(l.Seen, digest); found {
			again = append(again, label)
		} else {
			fresh = append(fresh, digest)
		}
	}
	l.Seen = slicex.Union(l.Seen, fresh)
	return l, again
}

// Truth returns 1 for yes, y and true, and 0 for no, n and false, in any case.
func Truth(cell []byte) (float64, bool) {
	switch strings.ToLower(string(cell)) {
	case "yes", "y", "true":
		return 1, true
	case "no", "n", "false":
		return 0, true
	}
	return 0, false
}
