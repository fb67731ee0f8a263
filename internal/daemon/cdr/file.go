package cdr

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"

	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/base/files"
	"github.com/bexchange/bexchange/internal/config"
)

// series is the files of one format: calls.EXT, and the rotated calls-N.EXT,
// whose numbers ascend.
type series struct {
	config.CallRecords
	format format
}

func (s series) extension() string {
	if s.format == jsonLines {
		return ".jsonl"
	}
	return ".csv"
}

func (s series) current() string { return filepath.Join(s.Dir, "calls"+s.extension()) }

// write appends whole lines, and returns those that it could not. The file is
// opened each time, so that it may be moved or removed at any moment.
func (s series) write(lines []byte) ([]byte, error) {
	if err := os.MkdirAll(s.Dir, 0o700); err != nil {
		return lines, err
	}
	if err := s.retireOtherColumns(); err != nil {
		return lines, err
	}
	for {
		n, err := s.fill(lines)
		if lines = lines[n:]; err != nil || len(lines) == 0 {
			return lines, err
		}
		if err := files.Rotation(files.Numbered).Rotate(s.current(), s.MaxFiles-1); err != nil {
			return lines, err
		}
	}
}

func header() []byte { return appendCall(nil, csvHeader, "", new(exchange.Call), nil) }

// retireOtherColumns rotates a CSV file that another release began, since rows must fit
// their header. No file is removed for that.
func (s series) retireOtherColumns() error {
	if s.format != csvRow {
		return nil
	}
	f, err := os.Open(s.current())
	if err != nil {
		return nil //nolint:nilerr // fill makes the file, or says what is wrong with it
	}
	want := header()
	start, err := io.ReadAll(io.LimitReader(f, int64(len(want))))
	err = errors.Join(err, f.Close())
	if err != nil || len(start) == 0 || bytes.Equal(start, want) {
		return err
	}
	return files.Rotation(files.Numbered).Rotate(s.current(), s.MaxFiles)
}

// fill writes the lines that fit the current file, and returns their length.
func (s series) fill(lines []byte) (n int, err error) {
	f, err := os.OpenFile(s.current(), os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return 0, err
	}
	defer func() { err = errors.Join(err, f.Close()) }()
	info, err := f.Stat()
	if err != nil {
		return 0, err
	}
	size := info.Size()
	lead := s.lead(f, size)
	room := max(s.MaxSize-size-int64(len(lead)), 0)
	n = bytes.LastIndexByte(lines[:min(room, int64(len(lines)))], '\n') + 1
	if n == 0 && size == 0 { // a file takes one line, however long
		n = bytes.IndexByte(lines, '\n') + 1
	}
	if n == 0 {
		return 0, nil
	}
	if _, err = f.WriteAt(lead, size); err == nil {
		_, err = f.WriteAt(lines[:n], size+int64(len(lead)))
	}
	if err != nil {
		_ = f.Truncate(size) // leave no half line; failing that, lead ends it
		return 0, err
	}
	return n, nil
}

// lead returns what must come before more lines: the header of a new file, or
// the end of a line that a crash cut short.
func (s series) lead(f *os.File, size int64) []byte {
	if size == 0 && s.format == csvRow {
		return header()
	}
	var last [1]byte
	if _, err := f.ReadAt(last[:], max(size-1, 0)); err == nil && last[0] != '\n' {
		return []byte{'\n'}
	}
	return nil
}
