// Package docs_test holds the manual against the tree.
package docs_test

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

func read(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func pages(t *testing.T) []string {
	t.Helper()
	all, err := filepath.Glob("*/*.md")
	if err != nil || len(all) == 0 {
		t.Fatalf("no pages: %v", err)
	}
	return append(all, "../README.md")
}

// evidence returns the names of the tree's scenario files and test functions.
func evidence(t *testing.T) map[string]bool {
	t.Helper()
	function := regexp.MustCompile(`(?m)^func ((?:Test|Fuzz)\w+)\(`)
	names := map[string]bool{}
	err := filepath.WalkDir("..", func(path string, d fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case d.IsDir() && d.Name() == ".git":
			return filepath.SkipDir
		case strings.HasSuffix(path, ".scenario"):
			names[d.Name()] = true
		case strings.HasSuffix(path, "_test.go"):
			for _, m := range function.FindAllStringSubmatch(read(t, path), -1) {
				names[m[1]] = true
			}
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return names
}

var citation = regexp.MustCompile("`((?:Test|Fuzz)[A-Z]\\w*|[\\w.-]+\\.scenario)`")

func TestEveryScenarioAndTestThatIsCitedExists(t *testing.T) {
	exists := evidence(t)
	for _, page := range []string{"conformance.md", "conformance-sccp.md", "conformance-credit-call.md", "conformance-m3ua.md", "conformance-access.md", "testing.md"} {
		cited := citation.FindAllStringSubmatch(read(t, "internals/"+page), -1)
		if len(cited) == 0 {
			t.Errorf("%s cites nothing", page)
		}
		for _, m := range cited {
			if !exists[m[1]] {
				t.Errorf("%s cites %s, which does not exist", page, m[1])
			}
		}
	}
}

// sections holds how many numbered sections each chapter of Q.2764 has.
var sections = map[string]int{"2": 17, "3": 10, "4": 3, "5": 4, "6": 6, "7": 5, "8": 5, "9": 8, "10": 6, "11": 0, "12": 1}

func TestConformanceHasARowWithEvidenceForEachClause(t *testing.T) {
	var clauses []string
	for line := range strings.Lines(read(t, "internals/conformance.md")) {
		cells := strings.Split(line, " | ")
		if len(cells) < 5 || cells[0] == "| Clause" || cells[0] == "| ---" {
			continue
		}
		clauses = append(clauses, strings.FieldsFunc(cells[0], func(r rune) bool { return strings.ContainsRune("|, ", r) })...)
		if strings.HasPrefix(cells[2], "done") && !citation.MatchString(cells[3]) {
			t.Errorf("nothing shows %s", cells[0])
		}
	}
	want := func(clause string) {
		if !slices.ContainsFunc(clauses, func(c string) bool { return c == clause || strings.HasPrefix(c, clause+".") }) {
			t.Errorf("clause %s has no row", clause)
		}
	}
	for chapter, count := range sections {
		want(chapter)
		for i := range count {
			want(chapter + "." + strconv.Itoa(i+1))
		}
	}
}

func TestLinksLeadSomewhereAndTheREADMEListsEveryPage(t *testing.T) {
	link := regexp.MustCompile(`\]\(([^):#]+)(#[^)]*)?\)`)
	linked := map[string]bool{}
	for _, page := range pages(t) {
		for _, m := range link.FindAllStringSubmatch(read(t, page), -1) {
			target := filepath.Join(filepath.Dir(page), m[1])
			if _, err := os.Stat(target); err != nil {
				t.Errorf("%s: %v", page, err)
			} else if m[2] != "" && !slices.Contains(anchors(read(t, target)), m[2]) {
				t.Errorf("%s: %s has no heading %s", page, m[1], m[2])
			}
			if page == "../README.md" || page == "internals/conformance.md" {
				linked[filepath.Base(m[1])] = true
			}
		}
	}
	for _, page := range pages(t) {
		if page != "../README.md" && !linked[filepath.Base(page)] {
			t.Errorf("the README does not lead to %s", page)
		}
	}
}

func anchors(page string) (all []string) {
	for _, m := range regexp.MustCompile(`(?m)^#+ (.*)$`).FindAllStringSubmatch(page, -1) {
		words := regexp.MustCompile(`[^\w -]`).ReplaceAllString(strings.ToLower(m[1]), "")
		all = append(all, "#"+strings.ReplaceAll(words, " ", "-"))
	}
	return all
}

func TestTheGuideIsShortAndOperatorsPagesNameNoTests(t *testing.T) {
	words := 0
	for _, page := range pages(t) {
		text := read(t, page)
		if strings.HasPrefix(page, "guide") {
			words += len(strings.Fields(text))
		}
		if name := regexp.MustCompile(`\b(Test|Fuzz)[A-Z]\w+`).FindString(text); name != "" && !strings.HasPrefix(page, "internals") {
			t.Errorf("%s names %s", page, name)
		}
	}
	if words == 0 || words > 10_000 {
		t.Errorf("the guide has %d words", words)
	}
}
