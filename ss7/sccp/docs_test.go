package sccp

import (
	"os"
	"strings"
	"testing"
)

func TestManualDrawsTheMachines(t *testing.T) {
	page := strings.ReplaceAll(string(must(os.ReadFile("../../docs/reference/sccp.md"))), "\r", "")
	for _, diagram := range []string{subsystemMachine.Mermaid(), pointMachine.Mermaid()} {
		if !strings.Contains(page, diagram) {
			t.Errorf("docs/reference/sccp.md lacks this diagram:\n%s", diagram)
		}
	}
}
