// Package question is the one way to stop where the data or the program can mean two things. The
// command then fails with the cause and the exact flag for each answer.
//
// kinds.go lists every [Kind] of question. The place that meets one calls [Answers.Ask]:
//
//	word, err := answers.Ask(question.Question{Kind: question.Totals, Cause: cause, Choices: []question.Choice{
//		{If: "each file has only the new counts", Word: "new"},
//		{If: "they are running totals", Word: "running"},
//	}})
package question

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Question is a doubt that only the user can settle.
type Question struct {
	Kind
	// Subject tells it from others of its kind, as the name of a variable does. It may be "". A belief
	// stores the subject of a lasting question, so that is never a value of the data.
	Subject string
	Cause   error
	Choices []Choice
}

// Choice is one thing that may be the case. It has a Word, or a Remedy if no answer lets the command go on.
type Choice struct {
	If     string // a clause, as in "they are running totals"
	Word   string // one of the kind's Words
	Remedy string // an order, as in "pass only the new rows"
}

func (q *Question) Error() string { return q.Cause.Error() }

func (q *Question) Unwrap() error { return q.Cause }

// Key is what stands before the "=" of an answer.
func (q *Question) Key() string {
	if q.Subject == "" {
		return q.Code
	}
	return q.Code + ":" + q.Subject
}

// Unanswered returns the question as the error that ends a command. Its hint has a line for each choice.
func (q Question) Unanswered() error {
	lines := slicex.Map(q.Choices, func(c Choice) string {
		if c.Word == "" {
			return "if " + c.If + ", " + c.Remedy
		}
		return "if " + c.If + ", pass --answer " + problem.Quote(q.Key()+"="+c.Word)
	})
	return problem.Hint(&q, "%s", strings.Join(lines, "\n"))
}

// Answers has the word for each key. A bare code answers for every subject that has no answer of its own.
type Answers map[string]string

// Word returns the answer about a subject, or "".
func (a Answers) Word(kind Kind, subject string) string {
	if word, ok := a[kind.Code+":"+subject]; ok {
		return word
	}
	return a[kind.Code]
}

// Ask returns the answer to q. If none of its choices has been given, the error is q, with a hint.
func (a Answers) Ask(q Question) (word string, err error) {
	word = a.Word(q.Kind, q.Subject)
	if word != "" && slices.ContainsFunc(q.Choices, func(c Choice) bool { return c.Word == word }) {
		return word, nil
	}
	return "", q.Unanswered()
}

// Parse reads answers of the form CODE=WORD or CODE:SUBJECT=WORD. A later one wins.
func Parse(texts ...string) (Answers, error) {
	answers := Answers{}
	for _, text := range texts {
		at := strings.LastIndexByte(text, '=')
		if at < 0 {
			return nil, fmt.Errorf("answer is %q, but must be CODE=WORD, as the question gives it", text)
		}
		answers[strings.TrimSpace(text[:at])] = strings.TrimSpace(text[at+1:])
	}
	return answers, answers.Check()
}

// Check returns an error that names an answer to no known question, or one that its question does not take.
func (a Answers) Check() error {
	for _, key := range slices.Sorted(maps.Keys(a)) {
		switch kind := kindOf(key); {
		case kind.Code == "":
			codes := slicex.Map(Kinds, func(k Kind) string { return k.Code })
			return fmt.Errorf("answer names %q, but the questions are %s", key, strings.Join(codes, ", "))
		case !slices.Contains(kind.Words, a[key]):
			return fmt.Errorf("answer to %s is %q, but must be %s", key, a[key], strings.Join(kind.Words, " or "))
		}
	}
	return nil
}

// kindOf returns the kind that a key names, or one without a Code if there is none.
func kindOf(key string) Kind {
	code, _, _ := strings.Cut(key, ":")
	return slicex.Find(Kinds, func(k Kind) bool { return k.Code == code })
}

// Lasting returns the answers that a belief stores.
func (a Answers) Lasting() Answers {
	lasting := maps.Clone(a)
	maps.DeleteFunc(lasting, func(key, _ string) bool { return !kindOf(key).Lasts })
	return lasting
}

// With returns the answers together with those that the belief in dir has stored. It refuses any that
// contradict them, since the belief's data were absorbed on that understanding.
func (a Answers) With(stored Answers, dir string) (Answers, error) {
	all := Answers{}
	maps.Copy(all, a)
	for _, key := range slices.Sorted(maps.Keys(stored)) {
		_, subject, _ := strings.Cut(key, ":")
		if word := a.Word(kindOf(key), subject); word != "" && word != stored[key] {
			return nil, problem.Hint(fmt.Errorf("%s was built on the answer %s=%s, and cannot go on with %s", dir, key, stored[key], word),
				"keep that answer; to change it, go back with `stanwvo undo --to STEP` to before it was given, or fit again")
		}
		all[key] = stored[key]
	}
	return all, nil
}

// Lines spells each answer as it is given.
func (a Answers) Lines() []string {
	return slicex.Map(slices.Sorted(maps.Keys(a)), func(key string) string { return key + "=" + a[key] })
}

// Of returns the answers to some kinds of question.
func (a Answers) Of(kinds ...Kind) Answers {
	some := Answers{}
	for key, word := range a {
		if slices.ContainsFunc(kinds, func(k Kind) bool { return k.Code == kindOf(key).Code }) {
			some[key] = word
		}
	}
	return some
}
