package serverconf

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
)

// deepestBlock is far above any real configuration, and bounds the recursion.
const deepestBlock = 64

// directive is a statement in nginx's syntax: words, and then a semicolon or a block.
type directive struct {
	words   []string
	isBlock bool
	block   []directive
}

// blockToken is a comment, a quoted word, a bare word or one other letter. Within a bare word, # and } are letters.
var blockToken = regexp.MustCompile(`(?s)#[^\n]*|"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|(?:\$\{|\\.|[^\s;{}"'])(?:\$\{|\\.|[^\s;{])*|\S`)

// foreignToken is the same for a block of Lua, in which only braces matter.
var foreignToken = regexp.MustCompile(`(?s)(?:--)?\[\[.*?(?:\]\]|$)|--[^\n]*|"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|[{}]`)

type blockParser struct {
	file
	at int
}

func parseBlocks(f file) ([]directive, error) {
	p := &blockParser{file: f}
	directives, err := p.block(0)
	if err != nil {
		return nil, fmt.Errorf("%sline %d: %w", strings.TrimPrefix(f.name+", ", ", "), 1+strings.Count(f.text[:p.at], "\n"), err)
	}
	return directives, nil
}

// next returns "" at the end.
func (p *blockParser) next(token *regexp.Regexp) string {
	found := token.FindStringIndex(p.text[p.at:])
	if found == nil {
		return ""
	}
	start := p.at + found[0]
	p.at += found[1]
	return p.text[start:p.at]
}

func (p *blockParser) block(depth int) (directives []directive, err error) {
	for d := (directive{}); err == nil; {
		switch token := p.next(blockToken); {
		case strings.HasPrefix(token, "#"):
		case token == `"` || token == "'":
			err = errors.New("a quote is not closed")
		case (token == "" || token == "}") && len(d.words) > 0:
			err = fmt.Errorf(`%.40q is not ended by ";"`, d.words[0])
		case token == "" && depth > 0:
			err = errors.New(`a "}" is missing`)
		case token == "" || token == "}" && depth > 0:
			return directives, nil
		case token == "}" || (token == ";" || token == "{") && len(d.words) == 0 || depth == deepestBlock:
			err = fmt.Errorf("unexpected %.40q", token)
		case token == "{" && strings.HasSuffix(d.words[0], "_by_lua_block"):
			p.skipForeign()
			d = directive{}
		case token == "{":
			d.isBlock = true
			d.block, err = p.block(depth + 1)
			fallthrough
		case token == ";":
			directives, d = append(directives, d), directive{}
		case token[0] == '"' || token[0] == '\'':
			d.words = append(d.words, strings.NewReplacer(`\"`, `"`, `\'`, `'`, `\\`, `\`).Replace(token[1:len(token)-1]))
		default:
			d.words = append(d.words, token)
		}
	}
	return nil, err
}

func (p *blockParser) skipForeign() {
	for depth := 1; depth > 0; {
		switch p.next(foreignToken) {
		case "{":
			depth++
		case "}":
			depth--
		case "":
			return
		}
	}
}

// String writes the words, and the semicolon of a directive that is no block.
func (d directive) String() string {
	words := make([]string, len(d.words))
	for i, w := range d.words {
		if words[i] = w; w == "" || strings.ContainsAny(w, " \t\n;{}#\"'") || strings.HasSuffix(w, `\`) {
			words[i] = `"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(w) + `"`
		}
	}
	if d.isBlock {
		return strings.Join(words, " ")
	}
	return strings.Join(words, " ") + ";"
}

// extractBlocks writes what keep returns of each directive, within its blocks, and follows includes.
func (l *loader) extractBlocks(directives []directive, keep func(directive) (directive, bool)) (string, error) {
	var text strings.Builder
	for _, d := range directives {
		var err error
		kept, keeps := keep(d)
		switch {
		case d.isBlock:
			var inner string
			if inner, err = l.extractBlocks(d.block, keep); inner != "" || keeps {
				text.WriteString(kept.String() + " {\n" + inner + "}\n")
			}
		case d.words[0] == "include" && len(d.words) == 2:
			var followed bool
			followed, err = l.include(d.words[1], func(f file) error {
				included, err := parseBlocks(f)
				if err != nil {
					return err
				}
				inner, err := l.extractBlocks(included, keep)
				text.WriteString(inner)
				return err
			})
			if !followed {
				text.WriteString(d.String() + "\n")
			}
		case keeps:
			text.WriteString(kept.String() + "\n")
		}
		if err != nil {
			return "", err
		}
	}
	return text.String(), nil
}

// scope is a block with the directives that apply in it. As in nginx, those of one
// name are inherited only where the block has none of that name.
type scope struct {
	// name is such as "location /".
	name   string
	own    map[string][]directive
	parent *scope
	// nests is true if it has a server or a location within it.
	nests bool
}

// all returns the directives of a name, up to more than any real block has: each may be looked at for every location.
func (s *scope) all(name string) []directive {
	const most = 32
	for ; s != nil; s = s.parent {
		if found := s.own[name]; found != nil {
			return found[:min(len(found), most)]
		}
	}
	return nil
}

// arguments returns those of the directive of a name, with blanks between them, or "".
func (s *scope) arguments(name string) string {
	if found := s.all(name); found != nil {
		return strings.Join(found[len(found)-1].words[1:], " ")
	}
	return ""
}

// scopesOf returns a block and all the blocks within it in which requests are handled.
func scopesOf(d directive, parent *scope) []*scope {
	s := &scope{name: d.String(), own: map[string][]directive{}, parent: parent}
	scopes := []*scope{s}
	for _, inner := range d.block {
		switch name := inner.words[0]; {
		case !inner.isBlock:
			s.own[name] = append(s.own[name], inner)
		case name == "http" || name == "server" || name == "location" || name == "if":
			s.nests = s.nests || name != "if"
			scopes = append(scopes, scopesOf(inner, s)...)
		}
	}
	return scopes
}
