package formula

import (
	"errors"
	"fmt"
	"go/ast"
	"go/parser"
	"go/scanner"
	"go/token"
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/cachegrid/cachegrid/internal/engine/suggest"
)

var operators = map[token.Token]operation{
	token.ADD: add, token.SUB: subtract, token.MUL: multiply, token.QUO: divide, token.REM: remainder,
	token.LSS: less, token.LEQ: atMost, token.GTR: less, token.GEQ: atMost, token.EQL: equal, token.NEQ: unequal,
	token.LAND: and, token.LOR: or,
}

// functions take so many arguments. min and max also take more.
var functions = map[string]struct {
	operation operation
	arguments int
}{
	"if": {choose, 3}, "min": {least, 2}, "max": {greatest, 2}, "abs": {absolute, 1},
	"floor": {roundDown, 1}, "ceil": {roundUp, 1}, "round": {roundNearest, 1},
	"sqrt": {squareRoot, 1}, "pow": {power, 2}, "exp": {exponential, 1},
	"log": {naturalLog, 1}, "log2": {binaryLog, 1}, "log10": {decimalLog, 1},
}

// compiler keeps its first mistake, and goes on.
type compiler struct {
	*Formula
	text      string
	variables []string
	constants map[string]float64
	files     *token.FileSet
	terms     int
	mistake   error
}

// Parse compiles a formula over names that are given in lower case. In the
// text, case does not matter. An error gives the place of the mistake.
func Parse(text string, variables []string, constants map[string]float64) (*Formula, error) {
	c := &compiler{
		Formula: &Formula{names: map[string]bool{}}, text: text, variables: variables, constants: constants,
		files: token.NewFileSet(), terms: len(variables),
	}
	if tree := c.parse(); c.mistake == nil {
		c.result = c.compile(tree)
	}
	if c.mistake != nil {
		return nil, c.mistake
	}
	return c.Formula, nil
}

// parse reads the text as an expression of Go. In upper case, no name is a keyword.
func (c *compiler) parse() ast.Expr {
	const signs = "+-*/%^<>=!&|(),._ \t\r\n"
	for offset, r := range c.text {
		if r > unicode.MaxASCII || !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune(signs, r) {
			c.failAt(offset, fmt.Errorf("a formula cannot hold %q", r))
		} else if rest := c.text[offset:]; strings.HasPrefix(rest, "//") || strings.HasPrefix(rest, "/*") { // Go would skip a comment
			c.failAt(offset, fmt.Errorf("%s is not an operator", rest[:2]))
		} else if strings.HasPrefix(rest, "<-") { // Go would read an arrow
			c.failAt(offset, errors.New("put a space between the signs, as in < -1"))
		}
	}
	tree, err := parser.ParseExprFrom(c.files, "", strings.ToUpper(strings.ReplaceAll(c.text, "\n", " ")), parser.SkipObjectResolution)
	if list, ok := errors.AsType[scanner.ErrorList](err); ok {
		if offset := list[0].Pos.Offset; offset < len(c.text) {
			c.failAt(offset, fmt.Errorf("%.20q is not expected here", c.text[offset:]))
		} else {
			c.failAt(len(c.text), errors.New("the formula ends too soon"))
		}
	} else if err != nil {
		c.failAt(0, err)
	}
	return tree
}

func (c *compiler) failAt(offset int, err error) {
	if c.mistake == nil {
		c.mistake = fmt.Errorf("at character %d of %q: %w", offset+1, c.text, err)
	}
}

func (c *compiler) fail(at token.Pos, err error) uint8 {
	c.failAt(c.files.Position(at).Offset, err)
	return 0
}

// compile returns the term that has a node's value.
func (c *compiler) compile(node ast.Expr) uint8 {
	switch n := node.(type) {
	case *ast.ParenExpr:
		return c.compile(n.X)
	case *ast.BasicLit:
		value, err := strconv.ParseFloat(n.Value, 64)
		if err != nil {
			return c.fail(n.Pos(), fmt.Errorf("%s is not a decimal number within range", strings.ToLower(n.Value)))
		}
		return c.term(n, value)
	case *ast.Ident:
		return c.name(n)
	case *ast.UnaryExpr:
		return c.unary(n)
	case *ast.BinaryExpr:
		return c.binary(n)
	case *ast.CallExpr:
		return c.call(n)
	}
	return c.fail(node.Pos(), errors.New("a number, a name or a function is expected here"))
}

func (c *compiler) term(node ast.Expr, value float64) uint8 {
	if c.terms == maxTerms {
		return c.fail(node.Pos(), fmt.Errorf("a formula has at most %d numbers and operations", maxTerms-len(c.variables)))
	}
	c.Terms[c.terms] = value
	c.terms++
	return uint8(c.terms - 1)
}

func (c *compiler) step(node ast.Expr, o operation, operands ...uint8) uint8 {
	var from [3]uint8
	copy(from[:], operands)
	to := c.term(node, 0)
	c.steps = append(c.steps, step{o, to, from[0], from[1], from[2]})
	return to
}

func (c *compiler) name(n *ast.Ident) uint8 {
	name := strings.ToLower(n.Name)
	c.names[name] = true
	if index := slices.Index(c.variables, name); index >= 0 {
		return uint8(index)
	}
	if value, given := c.constants[name]; given {
		return c.term(n, value)
	}
	known := slices.Concat(c.variables, slices.Sorted(maps.Keys(c.constants)))
	return c.fail(n.Pos(), fmt.Errorf("%w; a constant needs a value, as in :%s=2", suggest.Unknown("name", name, known), name))
}

func (c *compiler) unary(n *ast.UnaryExpr) uint8 {
	switch n.Op {
	case token.ADD:
		return c.compile(n.X)
	case token.SUB:
		return c.step(n, negate, c.compile(n.X))
	case token.NOT:
		return c.step(n, not, c.compile(n.X))
	default:
		return c.fail(n.OpPos, fmt.Errorf("%s is not an operator", n.Op))
	}
}

func (c *compiler) binary(n *ast.BinaryExpr) uint8 {
	o, known := operators[n.Op]
	_, starred := n.Y.(*ast.StarExpr)
	switch {
	case n.Op == token.XOR || n.Op == token.MUL && starred:
		return c.fail(n.OpPos, errors.New("write a power as pow(x, y)"))
	case !known:
		return c.fail(n.OpPos, fmt.Errorf("%s is not an operator", n.Op))
	case isComparison(n) && isComparison(n.X):
		return c.fail(n.OpPos, errors.New("comparisons do not chain; join them with &&"))
	}
	a, b := c.compile(n.X), c.compile(n.Y)
	if n.Op == token.GTR || n.Op == token.GEQ {
		a, b = b, a
	}
	return c.step(n, o, a, b)
}

func isComparison(node ast.Expr) bool {
	n, ok := node.(*ast.BinaryExpr)
	return ok && n.Op.Precedence() == token.EQL.Precedence()
}

func (c *compiler) call(n *ast.CallExpr) uint8 {
	called, ok := n.Fun.(*ast.Ident)
	if !ok {
		return c.fail(n.Lparen, errors.New("an operator is missing"))
	}
	name := strings.ToLower(called.Name)
	f, known := functions[name]
	folds := f.operation == least || f.operation == greatest
	switch {
	case !known:
		return c.fail(n.Pos(), suggest.Unknown("function", name, slices.Sorted(maps.Keys(functions))))
	case n.Ellipsis.IsValid():
		return c.fail(n.Ellipsis, errors.New("... is not an operator"))
	case len(n.Args) < f.arguments || len(n.Args) > f.arguments && !folds:
		return c.fail(n.Pos(), fmt.Errorf("the number of arguments of %s is %d, and not %d", name, f.arguments, len(n.Args)))
	}
	operands := make([]uint8, len(n.Args))
	for i, argument := range n.Args {
		operands[i] = c.compile(argument)
	}
	result := c.step(n, f.operation, operands[:f.arguments]...)
	for _, further := range operands[f.arguments:] {
		result = c.step(n, f.operation, result, further)
	}
	return result
}
