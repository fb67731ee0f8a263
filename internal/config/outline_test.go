package config

import (
	"strings"
	"testing"
)

func TestChangesShowNumbersAsWritten(t *testing.T) {
	withLoss := func(loss string) *Config {
		t.Helper()
		port := `{name: p, local: "127.0.0.1:9001", remote: "127.0.0.1:9002", emulate: {loss: ` + loss + `}}`
		c, err := Parse("a.yaml", []byte("name: a\npoint_code: 1\nports: ["+port+"]"))
		if err != nil {
			t.Fatal(err)
		}
		return c
	}
	for _, loss := range []string{"0.01", "0.5%", "2%", "1e-6", ".5", `"0.01"`} {
		changes := strings.Join(withLoss("0").Changes(withLoss(loss)), "\n")
		if !strings.Contains(changes, "{loss: 0}") || !strings.Contains(changes, "{loss: "+loss+"}") {
			t.Errorf("a loss of %s: %s", loss, changes)
		}
	}
}
