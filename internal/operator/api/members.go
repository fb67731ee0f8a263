package api

import (
	"bytes"
	"encoding/json"
	"iter"
)

// members yields the members of a JSON object whose syntax has been checked. The
// values are parts of text: a json.Decoder would copy an upload several times.
func members(text []byte) iter.Seq2[string, json.RawMessage] {
	return func(yield func(string, json.RawMessage) bool) {
		for rest := text[1:]; ; {
			var key, value []byte
			key, rest = cutValue(rest)
			if len(key) == 0 {
				return
			}
			value, rest = cutValue(rest)
			var name string
			_ = json.Unmarshal(key, &name) // a key is a string
			if !yield(name, value) {
				return
			}
		}
	}
}

// cutValue splits text at the colon, comma or brace that ends its first value.
func cutValue(text []byte) (value, rest []byte) {
	depth, quoted := 0, false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '\\':
			i++
		case c == '"':
			quoted = !quoted
		case quoted:
		case depth == 0 && (c == ':' || c == ',' || c == '}'):
			return bytes.TrimSpace(text[:i]), text[i+1:]
		case c == '{' || c == '[':
			depth++
		case c == '}' || c == ']':
			depth--
		}
	}
	return nil, nil
}
