package wvo_test

import (
	"reflect"
	"testing"

	"golang.org/x/sys/cpu"
)

func TestSameWithoutVectorInstructions(t *testing.T) {
	if !cpu.X86.HasAVX2 {
		t.Skip("this processor has only the portable kernels")
	}
	p, _ := wells(t).problem(seeded(1), 201, oneRung(100), 701, nil)
	want := everyWay(t, p)
	cpu.X86.HasAVX2 = false
	defer func() { cpu.X86.HasAVX2 = true }()
	if got := everyWay(t, p); !reflect.DeepEqual(got, want) {
		t.Errorf("portable kernels give\n%v\nwant\n%v", got, want)
	}
}
