// Package formula reads arithmetic such as "dose/volume - k*chlorine", with
// + - * / ^, brackets, and the functions abs, exp, log and sqrt.
package formula

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Formula gives its value for those of the variables. It does not allocate.
type Formula func(variables []float64) float64

var (
	// A name that is not a plain word, such as one with a space, goes in square brackets.
	token     = regexp.MustCompile(`(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|[\pL_][\pL\d_.]*|\[[^\]]+\]|\S`)
	word      = regexp.MustCompile(`^([\pL_]|\[.)`)
	functions = map[string]func(float64) float64{"abs": math.Abs, "exp": math.Exp, "log": math.Log, "sqrt": math.Sqrt}
)

// Parse reads text. place gives each name's position among the variables.
func Parse(text string, place func(name string) int) (Formula, error) {
	if len(text) > 1000 {
		return nil, errors.New("it is over 1000 bytes long")
	}
	p := parser{tokens: token.FindAllString(text, -1), place: place}
	f := p.sum()
	if len(p.tokens) > 0 {
		p.fail("an operator")
	}
	return f, p.err
}

type parser struct {
	tokens []string
	place  func(string) int
	err    error
}

func (p *parser) fail(wanted string) {
	found := "the end"
	if len(p.tokens) > 0 {
		found = strconv.Quote(p.tokens[0])
	}
	if p.tokens = nil; p.err == nil {
		p.err = fmt.Errorf("it has %s where it needs %s", found, wanted)
	}
}

// take returns the next token if it is one of these, and otherwise "".
func (p *parser) take(choices ...string) (taken string) {
	if len(p.tokens) > 0 && slices.Contains(choices, p.tokens[0]) {
		taken, p.tokens = p.tokens[0], p.tokens[1:]
	}
	return taken
}

func (p *parser) sum() Formula     { return p.chain(p.product, "+", "-") }
func (p *parser) product() Formula { return p.chain(p.power, "*", "/") }

func (p *parser) chain(operand func() Formula, operators ...string) Formula {
	f := operand()
	for {
		operator, a := p.take(operators...), f
		if operator == "" {
			return f
		}
		switch b := operand(); operator {
		case "+":
			f = func(v []float64) float64 { return a(v) + b(v) }
		case "-":
			f = func(v []float64) float64 { return a(v) - b(v) }
		case "*":
			f = func(v []float64) float64 { return a(v) * b(v) }
		default:
			f = func(v []float64) float64 { return a(v) / b(v) }
		}
	}
}

func (p *parser) power() Formula {
	if p.take("-") != "" {
		a := p.power()
		return func(v []float64) float64 { return -a(v) }
	}
	a := p.operand()
	if p.take("^") == "" {
		return a
	}
	b := p.power()
	return func(v []float64) float64 { return math.Pow(a(v), b(v)) }
}

func (p *parser) operand() Formula {
	if p.take("(") != "" {
		f := p.sum()
		if p.take(")") == "" {
			p.fail(`")"`)
		}
		return f
	}
	next := ""
	if len(p.tokens) > 0 {
		next = p.tokens[0]
	}
	if !word.MatchString(next) {
		number, err := strconv.ParseFloat(next, 64)
		if err != nil {
			p.fail("a number or a name")
		}
		p.take(next)
		return func([]float64) float64 { return number }
	}
	if len(p.tokens) == 1 || p.tokens[1] != "(" {
		at := p.place(strings.Trim(p.take(next), "[]"))
		return func(v []float64) float64 { return v[at] }
	}
	function := functions[next]
	if function == nil {
		p.fail("abs, exp, log or sqrt")
	}
	p.take(next)
	a := p.operand()
	return func(v []float64) float64 { return function(a(v)) }
}
