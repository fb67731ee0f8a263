package scenario

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/bexchange/bexchange/internal/operator/console"
	"github.com/bexchange/bexchange/testbed/internal/virtual"
)

// pending is a command of the present step.
type pending struct {
	node    *virtual.Node
	load    bool // time passes until it replies
	replied bool
}

func noFiles(string) ([]byte, error) { return nil, errors.New("a scenario reads no files") }

// readCommand reads "WORDS... [| FIELD...]".
func (s *Scenario) readCommand(name, line string) (effect, error) {
	node, err := s.node(name)
	if err != nil {
		return nil, err
	}
	words, err := console.Split(line)
	if err != nil {
		return nil, err
	}
	var fields []string
	if i := slices.Index(words, "|"); i >= 0 {
		if words, fields = words[:i], words[i+1:]; len(fields) == 0 {
			return nil, errors.New("name fields of the reply's JSON after |, as in | state cause")
		}
	}
	command, err := console.Parse(words, noFiles)
	if err != nil {
		return nil, err
	}
	if command.Operation == nil {
		return nil, fmt.Errorf("write a command that the node performs, as in %s> show calls", name)
	}
	return func(r *runner) error {
		p := &pending{node: r.net.Nodes[node], load: command.Operation.Name == "load"}
		r.commands = append(r.commands, p)
		p.node.Begin(command.Operation, command.Request, func(reply any, err error) {
			switch p.replied = true; {
			case err != nil:
				r.say(p.node, "error: "+console.Lines(err.Error()))
			case fields != nil:
				r.say(p.node, pick(reply, fields))
			case r.display.shows("replies"):
				r.say(p.node, command.Render(reply, console.Style{}))
			}
		})
		return nil
	}, nil
}

// pick gives some fields of a reply's JSON: a line for each row, if it is a list.
func pick(reply any, fields []string) string {
	var value any
	decoder := json.NewDecoder(strings.NewReader(console.JSON(reply)))
	decoder.UseNumber()
	if err := decoder.Decode(&value); err != nil {
		return "error: " + err.Error()
	}
	rows, isList := value.([]any)
	if !isList {
		rows = []any{value}
	}
	var lines []string
	for _, row := range rows {
		var pairs []string
		for _, field := range fields {
			pairs = append(pairs, console.Text(field)+"="+fieldText(follow(row, strings.Split(field, "."))))
		}
		lines = append(lines, strings.Join(pairs, " "))
	}
	return cmp.Or(strings.Join(lines, "\n"), "(none)")
}

// follow walks a path of names and indexes. A name on a list goes into each item.
func follow(value any, path []string) any {
	if len(path) == 0 {
		return value
	}
	switch v := value.(type) {
	case map[string]any:
		return follow(v[path[0]], path[1:])
	case []any:
		i, err := strconv.Atoi(path[0])
		if err != nil {
			each := []any{}
			for _, item := range v {
				each = append(each, follow(item, path))
			}
			return each
		}
		if i >= 0 && i < len(v) {
			return follow(v[i], path[1:])
		}
	}
	return nil
}

func fieldText(value any) string {
	if value == nil {
		return "(absent)"
	}
	if text, ok := value.(string); ok && text != "" && !strings.Contains(text, " ") {
		return console.Text(text)
	}
	return strings.TrimSpace(console.JSON(value))
}
