package delimited

import (
	"math"
	"math/rand/v2"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

var decimal = regexp.MustCompile(`^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?`)

// checkScan compares Scan, bit for bit, with strconv.
func checkScan(t *testing.T, text string) {
	t.Helper()
	number := decimal.FindString(text)
	want, _ := strconv.ParseFloat(number, 64) // 0 for no number, and infinite for too large a one
	if got, n := Scan([]byte(text), '.'); n != len(number) || math.Float64bits(got) != math.Float64bits(want) {
		t.Errorf("Scan(%q) = %v, %d; want %v, %d", text, got, n, want, len(number))
	}
}

func FuzzScan(f *testing.F) {
	for _, text := range []string{
		"", "-", ".", "e5", "-0", "+.5", "5.", "1e", "1e+", "1.5e3x", "1e22", "1e23", "1e999", "1e-999", "1e99999999999999999999",
		"4.9e-324", "2.2250738585072011e-308", "1.7976931348623157e308", "18446744073709551616",
		"9007199254740993", "4503599627370497.5", "4503599627370496.5", // ties
		"0.000000000000000000000000012", "0.12345678,1", "0.1234567\xff\xff12345678", "1.,2345678",
	} {
		f.Add(text)
	}
	f.Fuzz(checkScan)
}

func TestScanRoundsCorrectly(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 100_000 {
		x := random.NormFloat64() * math.Pow10(random.IntN(50)-25)
		text := strconv.FormatFloat(x, "efg"[random.IntN(3)], random.IntN(22)-1, 64)
		checkScan(t, text+strings.Repeat(",1", random.IntN(6)))
		if back, _ := Scan(AppendReal(nil, x), '.'); back != x {
			t.Fatalf("%v reads back as %v", x, back)
		}
	}
}

func TestShortNumbersAreWrittenAsStrconvWritesThem(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 100_000 {
		x := float64(random.Int64N(1<<random.IntN(54))) / math.Pow(-10, float64(random.IntN(11)))
		if got, want := string(AppendReal([]byte("10"), x)), "10"+strconv.FormatFloat(x, 'f', -1, 64); math.Abs(x) >= 1e-4 && math.Abs(x) < 1e15 && got != want {
			t.Fatalf("got %s, want %s", got, want)
		}
	}
}

func TestNumber(t *testing.T) {
	for cell, want := range map[string]float64{
		"1,5": 1.5, "−2": -2, "1,5E+03": 1500, "0,1234567890123456789012": 0.1234567890123456789012, "TRUE": 1, "false": 0,
		"+Inf": math.Inf(1), "-infinity": math.Inf(-1), "-.inf": math.Inf(-1), "1.#INF": math.Inf(1), "∞": math.Inf(1),
	} {
		if got, ok := Number([]byte(cell), ','); !ok || got != want {
			t.Errorf("Number(%q) = %v, %v; want %v", cell, got, ok, want)
		}
	}
	for _, cell := range []string{"", "-", "--1", "+-1", "1.5", "1,2,3", "1 000", "1_000", "0x10", "5%", "1e", "-true", "NA", "info"} {
		if got, ok := Number([]byte(cell), ','); ok {
			t.Errorf("Number(%q) = %v; want a refusal", cell, got)
		}
	}
}
