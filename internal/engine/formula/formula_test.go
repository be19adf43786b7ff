package formula_test

import (
	"math"
	"strings"
	"testing"

	"github.com/cachegrid/cachegrid/internal/engine/formula"
)

func parse(text string) (*formula.Formula, error) {
	f, err := formula.Parse(text, []string{"x", "floor"}, map[string]float64{"k": 10, "range": 4})
	if err == nil {
		f.Terms[0], f.Terms[1] = 3, 0.5
	}
	return f, err
}

func TestValues(t *testing.T) {
	nan := math.NaN()
	for text, want := range map[string]float64{
		"1+2*X-8/range": 5, "-(x+1)%3": -1, "1/2": 0.5, "+1e3\n+ .5": 1000.5, "010": 10, "floor(x+floor)": 3,
		"x<3": 0, "x<=3": 1, "x>2": 1, "x>=4": 0, "x==3": 1, "x!=3": 0, "!x": 0, "0||x": 1, "x&&0": 0, "1||0&&0": 1,
		"if(x>k, 1, 2)": 2, "min(k, 7, x, 5)": 3, "max(x, k)": 10, "abs(-x)": 3, "ceil(floor)": 1, "round(2.5)": 3,
		"sqrt(16)": 4, "pow(x, 2)": 9, "pow(-2, -3)": -0.125, "pow(16, 0.25)": 2, "pow(0, 0.5)": 0,
		"exp(0)": 1, "log(1)": 0, "log2(1024)": 10, "log10(1000)": 3, "log(0)": math.Inf(-1), "1/0": math.Inf(1),
		"0/0": nan, "0/0 < 1": nan, "min(1, 0/0)": nan, "if(0/0, 1, 2)": nan, "1 && 0/0": nan, "pow(-1, 0.5)": nan,
		"if(1, 2, 0/0)": 2, "0 && 0/0": 0, "1 || 0/0": 1,
		"0.1*k-1": 0, // fused, it is 5.6e-17
	} {
		f, err := parse(text)
		if err != nil {
			t.Errorf("%s: %v", text, err)
		} else if got := f.Value(); got != want && (!math.IsNaN(got) || !math.IsNaN(want)) {
			t.Errorf("%s is %g, want %g", text, got, want)
		}
	}
}

func TestFunctionsAreAccurateAndDoNotAllocate(t *testing.T) {
	f, err := parse("exp(x) + log(k) + log10(x) + pow(x, 1.7)")
	if err != nil {
		t.Fatal(err)
	}
	if got, want := f.Value(), math.Exp(3)+math.Log(10)+math.Log10(3)+math.Pow(3, 1.7); math.Abs(got-want) > 1e-13 {
		t.Errorf("got %v, want %v", got, want)
	}
	if allocations := testing.AllocsPerRun(10, func() { f.Value() }); allocations > 0 {
		t.Errorf("%g allocations", allocations)
	}
}

func TestAMistakeHasItsPlace(t *testing.T) {
	for text, want := range map[string][2]string{
		"":                              {"1", "ends too soon"},
		"x+":                            {"3", "ends too soon"},
		"(x+)":                          {"4", `")" is not expected`},
		"x<4KiB":                        {"4", `"KiB" is not expected`},
		"(x=1)":                         {"3", `"=1)" is not expected`},
		"1+flor":                        {"3", `did you mean "floor"`},
		"x+sqr(2)":                      {"3", `did you mean "sqrt"`},
		"pow(x)":                        {"1", "pow is 2, and not 1"},
		"x^2":                           {"2", "pow(x, y)"},
		"x**2":                          {"2", "pow(x, y)"},
		"x//2":                          {"2", "// is not an operator"},
		"x&1":                           {"2", "& is not an operator"},
		"x<-1":                          {"2", "< -1"},
		"1<x<5":                         {"4", "do not chain"},
		"2(x)":                          {"2", "operator is missing"},
		"x×2":                           {"2", "cannot hold '×'"},
		"x.y":                           {"1", "a number, a name or a function"},
		"1e999":                         {"1", "within range"},
		strings.Repeat("x+", 300) + "x": {"1", "at most 254"},
	} {
		_, err := parse(text)
		if err == nil || !strings.HasPrefix(err.Error(), "at character "+want[0]+" of") || !strings.Contains(err.Error(), want[1]) {
			t.Errorf("%.20s: got %v, want %q", text, err, want)
		}
	}
}
