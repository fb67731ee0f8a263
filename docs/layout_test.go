package docs_test

import (
	"os/exec"
	"regexp"
	"strings"
	"testing"
)

// rowOf finds a package in the layout table of the architecture page, whose
// first row is the highest. A row holds the packages that it names, and those
// inside them that have no row of their own.
func rowOf(table []string, pkg string) (row int, found bool) {
	longest := 0
	for i, line := range table {
		for _, m := range regexp.MustCompile("`([\\w/]+)`").FindAllStringSubmatch(strings.Split(line, " | ")[0], -1) {
			if name := m[1]; len(name) > longest && (pkg == name || strings.HasPrefix(pkg, name+"/")) {
				row, longest = i, len(name)
			}
		}
	}
	return row, longest > 0
}

func TestAPackageImportsOnlyItsOwnRowAndThoseBelow(t *testing.T) {
	_, layout, _ := strings.Cut(read(t, "internals/architecture.md"), "## Layout")
	layout, _, _ = strings.Cut(layout, "\n## ")
	table := regexp.MustCompile(`(?m)^\|.*$`).FindAllString(layout, -1)
	const module = "github.com/bexchange/bexchange/"
	list, err := exec.Command("go", "list", "-f", `{{.ImportPath}} {{join .Imports " "}}`, "../...").Output()
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(list)) {
		names := strings.Fields(line)
		own, found := rowOf(table, strings.TrimPrefix(names[0], module))
		if !found {
			t.Errorf("%s is not in the layout table", names[0])
		}
		for _, name := range names[1:] {
			if inner, ours := strings.CutPrefix(name, module); ours {
				if row, _ := rowOf(table, inner); row < own {
					t.Errorf("%s imports %s, which is above it", names[0], inner)
				}
			}
		}
	}
}
