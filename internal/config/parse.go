package config

import (
	"errors"
	"io"
	"regexp"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"

	"github.com/bexchange/bexchange/internal/base/text"
	"github.com/bexchange/bexchange/internal/base/textfile"
)

const (
	maxDepth   = 32
	maxAliased = 200_000 // nodes that aliases may add
	nullTag    = "!!null"
)

// asciiOnly reads a legacy encoding, in which only comments can be other than
// ASCII. Its bytes may spell UTF-8 by chance, so none is kept.
func asciiOnly(data []byte) (string, error) {
	return strings.Map(func(r rune) rune {
		if r > unicode.MaxASCII {
			return unicode.ReplacementChar
		}
		return r
	}, string(data)), nil
}

// harmless replaces what YAML refuses even in a comment. A value that holds
// the replacement is refused later, with its line.
func harmless(r rune) rune {
	switch r {
	case '\n', '\t':
		return r
	case '\u00a0', '\u202f':
		return ' '
	}
	return text.Printable(r)
}

// parse returns the tree of a file, without aliases, comments or repeated keys.
// It is nil if there is nothing to go on with.
func (d *decoder) parse(data []byte, lineOffset int) *yaml.Node {
	text, err := textfile.Decode(data, asciiOnly)
	if len(data) > maxFile {
		err = errors.New("the file is larger than 16 MiB")
	}
	if err != nil {
		d.fail(lineOffset+1, "%v", err)
		return nil
	}
	lines := strings.Split(strings.Repeat("\n", max(lineOffset, 0))+strings.Map(harmless, text), "\n")
	tabs := d.checkIndents(lines)
	text = strings.Join(lines, "\n")
	root, err := d.document(text, lineOffset+1)
	// Guess what the tabs meant, to find the other mistakes too.
	for width := 2; tabs && err != nil && width <= 8; width *= 2 {
		root, err = d.document(strings.ReplaceAll(text, "\t", strings.Repeat(" ", width)), lineOffset+1)
	}
	if err != nil && !tabs {
		d.syntaxError(err, lines, lineOffset+1)
	}
	if root == nil {
		return nil
	}
	c := cleaner{decoder: d}
	if root = c.clean(root, 0, 0); c.exploded {
		return nil
	}
	return root
}

// checkIndents refuses indents of no known width, and reports whether it did.
func (d *decoder) checkIndents(lines []string) (found bool) {
	for i, line := range lines {
		rest := strings.TrimLeft(line, " \t\u3000")
		switch indent := line[:len(line)-len(rest)]; {
		case rest == "" || rest[0] == '#':
			lines[i] = rest
		case strings.Trim(indent, " ") != "":
			d.fail(i+1, "a tab or a full-width space indents this line: use plain spaces")
			lines[i], found = strings.ReplaceAll(indent, "\u3000", "\t")+rest, true
		}
	}
	return found
}

func (d *decoder) document(text string, firstLine int) (*yaml.Node, error) {
	var root *yaml.Node
	for in := yaml.NewDecoder(strings.NewReader(text)); ; {
		var doc yaml.Node
		switch err := in.Decode(&doc); {
		case errors.Is(err, io.EOF):
			if root == nil {
				d.fail(firstLine, "there are no settings here")
			}
			return root, nil
		case err != nil:
			return nil, err
		case len(doc.Content) == 0 || isNull(doc.Content[0]):
		case root != nil:
			d.fail(doc.Line, "a second document starts here: remove the ---, or give it a file of its own")
			return root, nil
		default:
			root = doc.Content[0]
		}
	}
}

var (
	syntaxLine    = regexp.MustCompile(`^yaml: (?:line (\d+): )?(.*)`)
	unknownAnchor = regexp.MustCompile(`unknown anchor '(.*)' referenced`)
)

func (d *decoder) syntaxError(err error, lines []string, line int) {
	text, advice := err.Error(), "check the indentation, the space after each colon, and the brackets and quotes, from here on"
	if m := syntaxLine.FindStringSubmatch(text); m != nil {
		n, _ := strconv.Atoi(m[1])
		line, text = max(line, n), m[2]
	}
	if m := unknownAnchor.FindStringSubmatch(text); m != nil {
		advice = "put a value that starts with * in quotes"
		before, _, _ := strings.Cut(strings.Join(lines, "\n"), "*"+m[1])
		line = strings.Count(before, "\n") + 1
	}
	if line <= len(lines) && strings.HasPrefix(lines[line-1], "```") {
		advice = "remove the ``` lines of Markdown"
	}
	d.fail(line, "this is not YAML (%.200s): %s", text, advice)
}

type cleaner struct {
	*decoder
	aliased  int
	exploded bool
}

// clean copies n. alias is the line of the outermost alias around it, or 0.
func (c *cleaner) clean(n *yaml.Node, depth, alias int) *yaml.Node {
	if alias != 0 {
		c.aliased++
	}
	if !c.exploded && (depth > maxDepth || c.aliased > maxAliased) {
		c.fail(max(alias, n.Line), "aliases or nesting make this too large: write the settings out")
		c.exploded = true
	}
	out := &yaml.Node{Kind: n.Kind, Style: n.Style &^ yaml.TaggedStyle, Value: n.Value, Line: n.Line, Column: n.Column}
	switch {
	case c.exploded:
		return out
	case n.Kind == yaml.AliasNode:
		return c.clean(n.Alias, depth+1, max(alias, n.Line))
	case isNull(n):
		out.Tag, out.Value = nullTag, "null"
	case n.Style&yaml.TaggedStyle != 0 && !strings.HasPrefix(n.Tag, "!!"):
		c.fail(n.Line, "put a value that starts with ! in quotes")
	}
	for _, child := range n.Content {
		out.Content = append(out.Content, c.clean(child, depth+1, alias))
	}
	if n.Kind == yaml.MappingNode && !c.exploded {
		c.cleanKeys(out)
	}
	return out
}

// cleanKeys mends values that a comma has cut, drops repeated keys, and takes
// in the mappings that "<<" names.
func (c *cleaner) cleanKeys(n *yaml.Node) {
	var kept, inherited []*yaml.Node
	first := map[string]int{}
	for k, v := range pairs(n) {
		name := canonical(k.Value)
		switch {
		case len(kept) > 0 && continues(kept[len(kept)-1], k, v):
			kept[len(kept)-1].Value += "," + k.Value
		case name == "<<" && v.Kind != yaml.ScalarNode:
			inherited = append(inherited, items(v)...)
		case first[name] != 0:
			c.fail(k.Line, "%.40q is already set on line %d: keep one of them", k.Value, first[name])
		default:
			kept, first[name] = append(kept, k, v), k.Line
		}
	}
	for _, m := range inherited {
		if m.Kind != yaml.MappingNode {
			c.fail(m.Line, "<< takes keys and values, or a list of those")
		}
		for k, v := range pairs(m) {
			if name := canonical(k.Value); first[name] == 0 {
				kept, first[name] = append(kept, k, v), k.Line
			}
		}
	}
	n.Content = kept
}

var continuation = regexp.MustCompile(`^[0-9]|=`)

// continues reports whether key k is the rest of the value before it. YAML
// reads {capacity: 100,000} as a capacity of 100 and a key "000".
func continues(before, k, v *yaml.Node) bool {
	return isNull(v) && before.Kind == yaml.ScalarNode && before.Style == 0 && continuation.MatchString(k.Value) &&
		k.Line == before.Line && k.Column == before.Column+utf8.RuneCountInString(before.Value)+1
}
