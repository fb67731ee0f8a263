package config

import (
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/bexchange/bexchange/internal/base/textfile"
	"go.yaml.in/yaml/v3"
)

// entry is a top-level setting or an item of a list, as a line of YAML.
type entry struct {
	name, lead, text string
	own              bool // no group shares it
}

// outline reduces a file to its settings, without comments.
func outline(root *yaml.Node) (entries []entry) {
	for k, v := range pairs(root) {
		list := listUnder(k.Value, true)
		if list == nil {
			entries = append(entries, entry{"setting " + strings.ToLower(k.Value), k.Value + ": ", flowText(v, false), isOwn(k.Value)})
			continue
		}
		entries = append(entries, entry{lead: k.Value + ":"})
		for _, item := range items(v) {
			entries = list.outline(entries, item)
		}
	}
	return entries
}

func (t Thing) outline(entries []entry, item *yaml.Node) []entry {
	name, vpcs := t.Name+" "+t.label(item), items(get(item, "vpcs"))
	if len(vpcs) == 0 {
		return append(entries, entry{name: name, lead: "  - ", text: flowText(item, false)})
	}
	peer := clone(item)
	take(peer, "vpcs")
	entries = append(entries, entry{name: name, text: flowText(peer, false)})
	dash := "  - "
	for k, v := range pairs(peer) {
		entries = append(entries, entry{lead: dash + k.Value + ": ", text: flowText(v, false)})
		dash = "    "
	}
	entries = append(entries, entry{lead: dash + "vpcs:"})
	for _, v := range vpcs {
		name := "vpc " + t.label(item) + " " + identity(v, "vpci")
		entries = append(entries, entry{name: name, lead: "      - ", text: flowText(v, false)})
	}
	return entries
}

// Settings returns the file's settings as YAML. It has no comments, and so no secret:
// the keys name only the files that hold those.
func (c *Config) Settings() string { return outlineText(c.entries) }

func outlineText(entries []entry) string {
	var b strings.Builder
	for _, e := range entries {
		if e.lead != "" {
			b.WriteString(e.lead + e.text + "\n")
		}
	}
	return b.String()
}

// Changes says in a sentence each how next differs from c.
func (c *Config) Changes(next *Config) (changes []string) {
	before := map[string]string{}
	for _, e := range c.entries {
		before[e.name] += e.text
	}
	after := map[string]string{}
	for _, e := range next.entries {
		after[e.name] += e.text
	}
	for _, e := range slices.Concat(next.entries, c.entries) {
		switch was, is := before[e.name], after[e.name]; {
		case e.name == "" || was == is:
		case was == "":
			changes = append(changes, fmt.Sprintf("%s is added: %s", e.name, is))
		case is == "":
			changes = append(changes, e.name+" is removed")
		default:
			changes = append(changes, fmt.Sprintf("%s changes from %s to %s", e.name, was, is))
		}
		before[e.name] = after[e.name]
	}
	return changes
}

var (
	// ownSetting finds a top-level key that says where an exchange is.
	ownSetting = regexp.MustCompile(`(?im)^["']?(?:name|data[-_ ]?dir|api)["']? *:`)
	ofTopology = regexp.MustCompile(`(?im)(?:^|^\{\s*)["']?(?:chain|exchanges|trunks)["']? *:`)
)

// Locate reads only where an exchange's API and data are. So a console is quick with a
// long file, and reaches the exchange while the rest of the file has mistakes.
func Locate(path string) (*Config, error) {
	data, err := ReadFile(path)
	if err != nil {
		return nil, err
	}
	text, _ := textfile.Decode(data, asciiOnly) // the whole file says what is wrong
	var kept strings.Builder
	own := false
	for line := range strings.SplitSeq(text, "\n") {
		if line != "" && line[0] != ' ' && line[0] != '#' {
			own = ownSetting.MatchString(line)
		}
		if own {
			kept.WriteString(line + "\n")
		}
	}
	if c, err := Parse(path, []byte(kept.String()+"point_code: 1")); err == nil {
		if _, err := os.Stat(c.DataDir); err == nil {
			return c, nil
		}
	}
	return Parse(path, data)
}

// IsTopology reports whether a file describes a network, and not one exchange.
func IsTopology(data []byte) bool {
	text, _ := textfile.Decode(data, asciiOnly) // reading it says what is wrong
	return ofTopology.MatchString(text)
}
