package console

import (
	"cmp"
	"slices"
	"strings"

	"github.com/bexchange/bexchange/internal/operator/operation"
)

// This file meets the habits that operators bring from other switches: abbreviations,
// "no", "?", and those switches' own commands.

// spellOut gives the first words of a line as a command has them, if they abbreviate
// exactly one. The error names the commands of an abbreviation that fits several.
func spellOut(words []string) ([]string, error) {
	var fits, exact []string
	for _, name := range commandNames() {
		parts := strings.Fields(name)
		if abbreviates(words, parts) {
			fits = append(fits, name)
			if strings.EqualFold(words[len(parts)-1], parts[len(parts)-1]) {
				exact = append(exact, name)
			}
		}
	}
	if len(exact) > 0 && !slices.Contains(fits, "release all") {
		fits = exact
	}
	// A whole first word is no abbreviation, and two words that fit beat one.
	for _, better := range []func(string) bool{
		func(name string) bool { return strings.EqualFold(strings.Fields(name)[0], words[0]) },
		func(name string) bool { return strings.Contains(name, " ") },
	} {
		if slices.ContainsFunc(fits, better) {
			fits = slices.DeleteFunc(fits, func(name string) bool { return !better(name) })
		}
	}
	if slices.Contains(fits, "show translations") { // which "show tr" meant before there was show traffic
		fits = slices.DeleteFunc(fits, func(name string) bool { return name == "show traffic" })
	}
	switch len(fits) {
	case 0:
		return spellFirst(words), nil
	case 1:
		parts := strings.Fields(fits[0])
		return append(parts, words[len(parts):]...), nil
	}
	return words, usagef("that could be %s: type more of it", strings.Join(fits, ", or "))
}

// spellFirst completes the first word alone, as in "sh".
func spellFirst(words []string) []string {
	fits := slices.DeleteFunc(following(""), func(first string) bool { return !abbreviates(words, []string{first}) })
	if len(fits) == 1 {
		return append(fits, words[1:]...)
	}
	return words
}

func abbreviates(words, parts []string) bool {
	return len(words) >= len(parts) && slices.EqualFunc(words[:len(parts)], parts, func(word, part string) bool {
		return word != "" && strings.HasPrefix(part, strings.ToLower(word))
	})
}

func commandNames() []string {
	return append(named(operation.All(), func(op *operation.Operation) any { return op.Name }), named(locals, func(l [2]string) any { return l[0] })...)
}

const (
	noModes  = "There are no modes here. add, set and remove change the exchange and its file at once; help provisioning lists them."
	noSaving = "There is nothing to save: each change is written to the file at once. reload applies an edit made by hand."
)

// foreign pairs the commands of other switches with the nearest here. What ends in a
// full stop is said, and the rest is done.
var foreign = [][2]string{
	{"configure", noModes}, {"enable", noModes}, {"en", noModes}, {"end", noModes}, {"disable", noModes},
	{"write terminal", "show config"}, {"write", noSaving}, {"copy", noSaving}, {"commit", noSaving},
	{"terminal monitor", "Alarms are announced at the prompt already. monitor shows messages and events."},
	{"terminal", "The console follows the size of the terminal by itself."},
	{"show running-config", "show config"}, {"show startup-config", "show config"}, {"show configuration", "show config"},
	{"show logging", "show log"}, {"show version", "show status"}, {"show interfaces", "show ports"}, {"show redundancy", "show cluster"},
	{"show atm vc", "show calls"}, {"show atm vp", "show vpcs"}, {"show atm route", "show routes"}, {"show atm", "show accesses"},
	{"show ip route", "show routes"}, {"show cs7", "The nearest here are show links, show peers and show points."},
	{"debug", "monitor"}, {"list", "help all"}, {"logout", "quit"}, {"shutdown", "link down"},
	{"ping", "The nearest here are test peer PEER, check PEER VPCI and send cells CALL."},
	{"traceroute", "The nearest here is explain FROM TO."}, {"clear", "The nearest here are release CALL, reset PEER VPCI and restart line NUMBER."},
	{"no block", "unblock"}, {"no gap", "ungap"}, {"no shutdown", "link up"}, {"no link down", "link up"}, {"no port cut", "port restore"},
	{"no trace", "trace off"}, {"no congestion", "congestion 0"}, {"no divert", "divert"}, {"no call", "release"},
	{"no line", "remove line"}, {"no route", "remove route"}, {"no vpc", "remove vpc"}, {"no peer", "remove peer"}, {"no link", "remove link"},
	{"no port", "remove port"}, {"no add", "remove"},
}

// translate returns a line in the console's own words, or else a sentence that says them.
func translate(words []string) (own []string, advice string, _ error) {
	own, err := spellOut(words)
	op, _ := lookUp(own)
	alone := len(words) == 1 && slices.ContainsFunc(foreign, func(f [2]string) bool { return strings.EqualFold(words[0], f[0]) })
	if !alone && (op != nil || err != nil || slices.ContainsFunc(locals, func(l [2]string) bool { return l[0] == own[0] })) {
		return own, "", err
	}
	for _, f := range foreign {
		parts := strings.Fields(f[0])
		// One letter is too little to guess by.
		if !abbreviates(words, parts) || len(words[0]) < 2 || len(words) == 1 && own[0] == "show" || len(parts) == 1 && following(strings.ToLower(words[0])) != nil {
			continue
		}
		if strings.HasSuffix(f[1], ".") {
			return nil, f[1] + "\n", nil
		}
		rest := words[len(parts):]
		switch f[1] {
		case "monitor", "trace off", "congestion 0":
			rest = nil
		case "divert":
			rest = rest[:min(len(rest), 1)]
		}
		own, err = spellOut(append(strings.Fields(f[1]), rest...))
		return own, "", err
	}
	if strings.EqualFold(words[0], "no") {
		return nil, "", usagef("no undoes block, gap, shutdown, trace, congestion, divert or a call, and removes a line, route, vpc, peer, link or port")
	}
	return own, "", nil
}

// asks finds a question mark that ends a word, and returns the line before it. In the
// text of send data it is only text.
func asks(words []string) (line string, found bool) {
	i := slices.IndexFunc(words, func(word string) bool { return strings.HasSuffix(word, "?") })
	if op, _ := lookUp(words); i < 0 || words[0] == "?" || op != nil && op.Field("text") != nil && i > 2 {
		return "", false
	}
	for _, word := range words[:i] {
		line += operation.Quote(word) + " "
	}
	return line + strings.TrimSuffix(words[i], "?"), true
}

// Choices says what can come next in a line, with a few words on each. names may be nil.
func Choices(line string, names Names) string {
	start, choices := Complete(line, names)
	before, _ := Split(line[:start]) // with an open quote there are no choices
	if len(before) > 0 {
		before, _, _ = translate(before)
	}
	op, rest := lookUp(before)
	var rows [][]string
	if op != nil && !slices.Contains(rest, "|") {
		bindings, missing := bind(op, rest)
		if n := len(bindings); n > 0 && bindings[n-1].open {
			rows = append(rows, []string{"  VALUE", bindings[n-1].field.Help})
		} else if len(missing) > 0 && !strings.HasPrefix(line[start:], "-") {
			rows = append(rows, []string{"  " + missing[0].Arg, missing[0].Help})
		}
	}
	for _, choice := range choices[:min(len(choices), 100)] {
		about := strings.Join(following(choice), ", ")
		if named := operation.Named(strings.Join(append(slices.Clone(before), choice), " ")); named != nil {
			about = named.Summary
		} else if len(before) > 0 {
			about = ""
		}
		if op != nil && strings.HasPrefix(choice, "--") {
			about = cmp.Or(op.Field(strings.ReplaceAll(choice[2:], "-", "_")), &operation.Field{}).Help
		}
		rows = append(rows, []string{"  " + Text(choice), about})
	}
	return cmp.Or(columns(rows), "  Nothing more fits here.\n")
}
