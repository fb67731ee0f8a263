package console

import (
	"slices"
	"strings"

	"github.com/bexchange/bexchange/internal/operator/operation"
)

// locals are the commands that are no operation, and their summaries.
var locals = [][2]string{
	{"help", "List the commands, or explain one"},
	{"monitor", "Show messages and events as a live ladder, until interrupted"},
	{"quit", "Leave the console; the exchange goes on"},
}

// Parse understands the words of one line. readFile reads a file that a command
// names, and may be nil to allow none. Any error but its own is a *UsageError.
func Parse(words []string, readFile func(name string) ([]byte, error)) (Command, error) {
	var c Command
	if line, asked := asks(words); asked {
		return Command{Help: Choices(line, nil)}, nil
	}
	words, help := c.takeCommon(words)
	words, err := c.takeFilters(words)
	if len(words) > 0 && err == nil {
		words, c.Help, err = translate(words)
	}
	if err != nil || c.Help != "" || len(words) == 0 && !help {
		return c, err
	}
	if help {
		c.Help, err = Help(words)
		return c, err
	}
	switch first := strings.ToLower(words[0]); first {
	case "help", "?":
		if words = words[1:]; len(words) > 0 && !isGroup(words[0]) {
			words, _ = spellOut(words) // the help lists what it could be
		}
		c.Help, err = Help(words)
		c.Help = c.filter(c.Help, nil)
		return c, err
	case "monitor":
		if c.Monitor, err = parseMonitor(words[1:]); err == nil {
			c.Local = first
		}
		return c, err
	case "quit", "exit":
		if c.Local = "quit"; len(words) > 1 {
			return Command{JSON: c.JSON}, usagef("%s takes nothing more", first)
		}
		return c, nil
	}
	op, rest := lookUp(words)
	if op == nil {
		return c, unknown(words)
	}
	p := parser{op: op, request: op.NewRequest(), readFile: readFile}
	if err := p.parse(rest); err != nil {
		return c, err
	}
	c.Operation, c.Request = op, p.request
	return c, nil
}

func isGroup(word string) bool {
	return strings.EqualFold(word, "all") || slices.ContainsFunc(operation.All(), func(op *operation.Operation) bool { return strings.EqualFold(op.Group, word) })
}

// takeCommon takes out the flags that every command has.
func (c *Command) takeCommon(words []string) (rest []string, help bool) {
	for i, word := range words {
		switch word {
		case "--json":
			c.JSON = true
		case "--yes", "-y":
			c.Yes = true
		case "--help", "-h":
			help = true
		case "--":
			return append(rest, words[i:]...), help
		default:
			rest = append(rest, word)
		}
	}
	return rest, help
}

// lookUp finds the operation with the longest name that the words start with.
func lookUp(words []string) (*operation.Operation, []string) {
	for n := min(len(words), 2); n > 0; n-- {
		if op := operation.Named(strings.ToLower(strings.Join(words[:n], " "))); op != nil {
			return op, words[n:]
		}
	}
	return nil, nil
}

// following lists the words that can come next in a command's name: first words
// after "", and second words after a first.
func following(first string) (words []string) {
	for _, op := range operation.All() {
		head, tail, _ := strings.Cut(op.Name, " ")
		if first == "" {
			words = append(words, head)
		} else if head == first && tail != "" {
			words = append(words, tail)
		}
	}
	for _, local := range locals {
		if first == "" {
			words = append(words, local[0])
		}
	}
	slices.Sort(words)
	return slices.Compact(words)
}

// unknown explains words that name no command. It quotes only letters: digits
// in the wrong place may be a PIN.
func unknown(words []string) error {
	first := strings.ToLower(words[0])
	if strings.Contains(first, "\x1b") {
		return usagef("the line starts with a terminal's escape codes, as in text that was captured from a screen")
	}
	if seconds := following(first); first != "" && seconds != nil {
		if len(words) > 1 {
			if near := nearest(words[1], seconds); near != "" {
				return usagef("there is no command %q; did you mean %q?", first+" "+withoutDigits(words[1]), first+" "+near)
			}
		}
		return usagef("%s needs one of: %s", first, strings.Join(seconds, ", "))
	}
	near := nearest(first, following(""))
	if operation.Named("show "+first) != nil {
		near = "show " + first
	}
	if near != "" {
		return usagef("there is no command %q; did you mean %q?", withoutDigits(first), near)
	}
	return usagef("there is no command %q; help lists them", withoutDigits(first))
}

func withoutDigits(word string) string {
	if i := strings.IndexAny(word, "0123456789"); i >= 0 {
		return word[:i] + operation.Masked
	}
	return word
}

// nearest returns the choice that a word is the start of or a slip from, or "".
func nearest(word string, choices []string) (best string) {
	word = strings.ToLower(word)
	least := min(len(strings.TrimLeft(word, "-"))/3+1, 3) + 1
	for _, choice := range choices {
		if len(word) > len(choice)+3 {
			continue
		}
		d := distance(word, choice)
		if len(word) > 2 && strings.HasPrefix(choice, word) {
			d = min(d, 1)
		}
		if d < least {
			best, least = choice, d
		}
	}
	return best
}

// distance counts the letters to add, drop, change or swap.
func distance(a, b string) int {
	d := make([][]int, len(a)+1)
	for i := range d {
		d[i] = make([]int, len(b)+1)
		for j := range d[i] {
			switch {
			case i == 0 || j == 0:
				d[i][j] = i + j
			case a[i-1] == b[j-1]:
				d[i][j] = d[i-1][j-1]
			case i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1]:
				d[i][j] = d[i-2][j-2] + 1
			default:
				d[i][j] = min(d[i-1][j], d[i][j-1], d[i-1][j-1]) + 1
			}
		}
	}
	return d[len(a)][len(b)]
}
