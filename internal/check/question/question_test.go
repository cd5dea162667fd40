package question_test

import (
	"errors"
	"maps"
	"os"
	"strings"
	"testing"

	"github.com/stanwvo/stanwvo/internal/check/question"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

var aboutMax = question.Question{Kind: question.Summary, Subject: "max(x)", Cause: errors.New("it has moved"), Choices: []question.Choice{
	{If: "it is a constant", Word: "hold"},
	{If: "it is not", Remedy: "fit again"},
}}

func TestAQuestionGivesTheFlagThatAnswersIt(t *testing.T) {
	_, err := question.Answers(nil).Ask(aboutMax)
	if q, ok := errors.AsType[*question.Question](err); !ok || q.Code != "summary" || err.Error() != "it has moved" {
		t.Fatalf("got %v", err)
	}
	if got, want := problem.HintOf(err), "if it is a constant, pass --answer 'summary:max(x)=hold'\nif it is not, fit again"; got != want {
		t.Errorf("the hint is %q, want %q", got, want)
	}
	for text, settles := range map[string]bool{"summary:max(x)=hold": true, "summary=hold": true, "summary:min(x)=hold": false} {
		answers, err := question.Parse(text)
		if err != nil {
			t.Fatal(err)
		}
		if word, err := answers.Ask(aboutMax); (err == nil) != settles || (word == "hold") != settles {
			t.Errorf("%s gives %q, %v", text, word, err)
		}
	}
}

func TestParseRefusesWhatAnswersNothing(t *testing.T) {
	for text, want := range map[string]string{"totals": "CODE=WORD", "total=new": "the questions are", "totals=old": "new or running"} {
		if _, err := question.Parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

func TestOnlyAnswersAboutTheProgramLast(t *testing.T) {
	given := question.Answers{"totals": "running", "repeat": "new"}
	if got := given.Lasting(); !maps.Equal(got, question.Answers{"totals": "running"}) {
		t.Errorf("got %v", got)
	}
	if all, err := (question.Answers{"repeat": "new"}).With(given.Lasting(), "b"); err != nil || !maps.Equal(all, given) {
		t.Errorf("got %v, %v", all, err)
	}
	if _, err := (question.Answers{"term": "constant"}).With(question.Answers{"term:days": "per-batch"}, "b"); err == nil {
		t.Error("a stored answer was overruled")
	}
}

func TestTheManualHasEveryAnswer(t *testing.T) {
	page, err := os.ReadFile("../../../docs/questions.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, kind := range question.Kinds {
		_, rest, found := strings.Cut(string(page), "\n| `"+kind.Code+"` |")
		row, _, _ := strings.Cut(rest, "\n")
		for _, word := range kind.Words {
			found = found && strings.Contains(row, "`"+word+"`")
		}
		if !found {
			t.Errorf("docs/questions.md has no row for %s with the answers %v", kind.Code, kind.Words)
		}
	}
}
