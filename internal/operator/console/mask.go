package console

import (
	"slices"
	"strings"

	"github.com/bexchange/bexchange/internal/operator/operation"
)

// Mask returns a line as a history may keep it. A line with no secret comes back
// as it is. Where a line is not understood, whatever could be a secret is masked.
func Mask(line string) string {
	words, unclosed := Split(line)
	c, err := Parse(words, func(string) ([]byte, error) { return []byte{0}, nil })
	if err == nil && unclosed == nil && c.Operation != nil {
		if holdsSecret(c.Operation, c.Request) {
			return c.Operation.Line(c.Request)
		}
		if !slices.ContainsFunc(words, func(w string) bool { return operation.MaskDialled(w) != w }) {
			return line
		}
	}
	var op *operation.Operation
	if len(words) > 0 {
		own, _, _ := translate(words) // what is not understood is doubtful
		op, _ = lookUp(own)
	}
	doubtful := op == nil || slices.ContainsFunc(op.Fields, func(f operation.Field) bool { return f.Secret == "true" })
	masked := slices.Clone(words)
	for i, word := range words {
		if masked[i] = operation.MaskDialled(word); doubtful {
			masked[i] = withoutDigits(word)
		}
	}
	if slices.Equal(masked, words) {
		return line
	}
	for i, word := range masked {
		masked[i] = operation.Quote(word)
	}
	return strings.Join(masked, " ")
}

func holdsSecret(op *operation.Operation, request any) bool {
	return slices.ContainsFunc(op.Fields, func(f operation.Field) bool {
		return slices.ContainsFunc(f.Values(request), func(v string) bool { return f.Mask(v) != v })
	})
}
