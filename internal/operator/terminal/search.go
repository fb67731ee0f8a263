package terminal

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/bexchange/bexchange/internal/operator/console"
	"golang.org/x/term"
)

const ctrlR, backspace = 18, 127

var errSearch = errors.New("the operator has pressed Ctrl-R")

// search looks back through the history for what is typed, and types the match into
// the next line that is read. Ctrl-R finds an older one, and any other key ends the search.
func (s *screen) search(ctx context.Context, h term.History) {
	defer fmt.Fprint(s.out, clearLine)
	for wanted, at := "", 0; ; {
		match := ""
		for i := at; i < h.Len() && wanted != "" && match == ""; i++ {
			if strings.Contains(h.At(i), wanted) {
				match, at = h.At(i), i
			}
		}
		width, _ := size(s.out)
		fmt.Fprintf(s.out, "%s%.*s", clearLine, width-1, console.Text("(search) "+wanted+": "+match))
		switch key, err := s.keyboard.key(ctx); {
		case err != nil:
			return
		case key == ctrlR:
			at++
		case key == backspace || key == '\b':
			wanted, at = wanted[:max(len(wanted)-1, 0)], 0
		case key >= ' ':
			wanted += string([]byte{key})
		default:
			s.keyboard.putBack(append([]byte(match), key)...)
			return
		}
	}
}
