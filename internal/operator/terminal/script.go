package terminal

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/bexchange/bexchange/internal/base/textfile"
	"github.com/bexchange/bexchange/internal/operator/console"
)

const maxLine = 1 << 20

// script runs each line as it comes, so that a program can await each reply. It
// returns the worst status.
func (s *session) script(ctx context.Context) (worst Status) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	lines := readAhead(ctx, s.In)
	for number := 1; !s.quit; number++ {
		s.where = fmt.Sprintf("line %d: ", number)
		var next scriptLine
		var more bool
		select {
		case next, more = <-lines:
		case <-ctx.Done():
		}
		switch {
		case ctx.Err() != nil:
			s.note(s.where + "the script was interrupted before this line")
			return max(worst, Failed)
		case !more:
			return worst
		case next.err != nil:
			return max(worst, s.fail(&console.UsageError{Message: "the script cannot be read: " + next.err.Error()}, s.JSON))
		}
		if worst = max(worst, s.scriptLine(ctx, next.text)); worst != Done && !s.KeepGoing {
			s.note(fmt.Sprintf("The script stops at line %d. With --keep-going it would go on.", number))
			break
		}
	}
	return worst
}

func (s *session) scriptLine(ctx context.Context, line string) Status {
	// A comment may be in any code page, but a command's words would be misread.
	words, _ := console.Split(line)
	if slices.ContainsFunc(words, func(word string) bool { return strings.ContainsRune(word, utf8.RuneError) }) {
		return s.fail(&console.UsageError{Message: "a word is not in UTF-8: save the script as UTF-8 or UTF-16"}, s.JSON)
	}
	return s.line(ctx, line)
}

type scriptLine struct {
	text string
	err  error
}

// readAhead reads on a goroutine, since a read cannot be interrupted.
func readAhead(ctx context.Context, in io.Reader) <-chan scriptLine {
	lines := make(chan scriptLine)
	go func() {
		defer close(lines)
		for text, err := range scriptLines(in) {
			select {
			case lines <- scriptLine{text, err}:
			case <-ctx.Done():
				return
			}
		}
	}()
	return lines
}

// scriptLines yields the lines of a text in UTF-8. An error is the last.
func scriptLines(in io.Reader) iter.Seq2[string, error] {
	return func(yield func(string, error) bool) {
		narrow, err := narrowed(in)
		if err != nil {
			yield("", err)
			return
		}
		scanner := bufio.NewScanner(narrow)
		scanner.Buffer(nil, maxLine)
		scanner.Split(anyLineEnd())
		for scanner.Scan() {
			text, err := textfile.Decode(scanner.Bytes(), textfile.Replace)
			if !yield(text, err) || err != nil {
				return
			}
		}
		if err := scanner.Err(); errors.Is(err, bufio.ErrTooLong) {
			yield("", fmt.Errorf("the line is longer than %d MiB", maxLine>>20))
		} else if err != nil {
			yield("", err)
		}
	}
}

// narrowed converts UTF-16 and UTF-32, for which it reads the whole text.
func narrowed(in io.Reader) (io.Reader, error) {
	r := bufio.NewReader(in)
	start, err := r.Peek(2)
	if err != nil {
		if errors.Is(err, io.EOF) {
			err = nil
		}
		return bytes.NewReader(start), err
	}
	start, _ = r.Peek(r.Buffered())
	if start[0] < 0xFE && !bytes.Contains(start, []byte{0}) {
		return r, nil
	}
	data, err := readAll(r, "it")
	if err != nil {
		return nil, err
	}
	text, err := textfile.Decode(data, textfile.Replace)
	return strings.NewReader(text), err
}

// anyLineEnd splits at LF, CR LF or CR, without waiting to see what follows a CR.
func anyLineEnd() bufio.SplitFunc {
	afterCR := false
	return func(data []byte, atEOF bool) (int, []byte, error) {
		skip := 0
		if afterCR && bytes.HasPrefix(data, []byte("\n")) {
			skip = 1
		}
		rest := data[skip:]
		if i := bytes.IndexAny(rest, "\r\n"); i >= 0 {
			afterCR = rest[i] == '\r'
			return skip + i + 1, rest[:i], nil
		}
		if atEOF && len(rest) > 0 {
			return len(data), rest, nil
		}
		return 0, nil, nil
	}
}
