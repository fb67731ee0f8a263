package textfile

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"strings"
)

// ErrLongLine is the error for a line that is longer than its reader allows.
var ErrLongLine = errors.New("the line is too long")

// Lines reads what [Decode] with [Replace] would return, a line at a time and
// without a copy of the file.
type Lines struct {
	scanner *bufio.Scanner
	started bool
}

// NewLines returns a reader of lines that have, with their ends, at most longest
// bytes of UTF-8. The data must not change while it is read.
func NewLines(data []byte, longest int) (*Lines, error) {
	if err := refuseDocument(data); err != nil {
		return nil, err
	}
	wide, err := wholeWideEncoding(data)
	if err != nil {
		return nil, err
	}
	var source io.Reader = bytes.NewReader(data)
	if wide != nil {
		source = wide.NewDecoder().Reader(source)
	} else if bytes.IndexByte(data, 0) >= 0 {
		return nil, errNUL
	}
	scanner := bufio.NewScanner(source)
	scanner.Buffer(nil, longest)
	scanner.Split(splitLine)
	return &Lines{scanner: scanner}, nil
}

// Next returns the next line, or io.EOF. Only the last line may lack its "\n".
func (l *Lines) Next() (string, error) {
	if !l.scanner.Scan() {
		if errors.Is(l.scanner.Err(), bufio.ErrTooLong) {
			return "", ErrLongLine
		}
		return "", io.EOF // memory gives no error of its own, and the decoders replace what is wrong
	}
	whole := strings.ToValidUTF8(l.scanner.Text(), "\uFFFD")
	if strings.ContainsRune(whole, 0) {
		return "", errNUL
	}
	if !l.started {
		l.started = true
		whole = strings.TrimLeft(whole, "\uFEFF")
	}
	line := strings.TrimRight(whole, "\r\n")
	switch {
	case line == whole:
		return strings.TrimRight(line, "\x1A"), nil
	case whole[len(line):] == "\n":
		return whole, nil
	}
	return line + "\n", nil
}

// splitLine gives a line with its end, which is one of those of lineEnds.
func splitLine(data []byte, atEOF bool) (int, []byte, error) {
	at := bytes.IndexAny(data, "\r\n")
	end := at + 1
	switch {
	case len(data) == 0, at < 0 && !atEOF:
		return 0, nil, nil
	case at < 0:
		end = len(data)
	case bytes.HasPrefix(data[at:], []byte("\r\r\n")):
		end = at + 3
	case bytes.HasPrefix(data[at:], []byte("\r\n")):
		end = at + 2
	case !atEOF && (string(data[at:]) == "\r" || string(data[at:]) == "\r\r"):
		return 0, nil, nil // an LF may follow
	}
	return end, data[:end], nil
}
