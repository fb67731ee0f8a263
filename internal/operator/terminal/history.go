package terminal

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/bexchange/bexchange/internal/operator/console"
)

// maxHistory is how many lines are recalled. The file is cut back to that when
// a dialogue finds it twice as long.
const maxHistory = 1000

// history is a term.History in a file. It holds no secret, even in memory.
type history struct {
	file  string
	lines []string // oldest first
	err   error
}

// HistoryFile returns where a user's history is kept, or "" for nowhere.
func HistoryFile() string {
	if file, set := os.LookupEnv("BEXCHANGE_HISTORY"); set {
		return file
	}
	dir, err := os.UserConfigDir()
	if err != nil {
		return ""
	}
	return filepath.Join(dir, "bexchange", "history")
}

func loadHistory(file string) *history {
	h := &history{file: file}
	if file == "" {
		return h
	}
	data, err := readFile(file)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		h.file, h.err = "", err
	}
	for line := range strings.Lines(string(data)) {
		if line = strings.TrimSpace(line); line != "" {
			h.lines = append(h.lines, console.Text(line))
		}
	}
	found := len(h.lines)
	if h.lines = h.lines[max(found-maxHistory, 0):]; found > 2*maxHistory {
		h.write(os.O_TRUNC, h.lines...)
	}
	return h
}

func (h *history) Len() int        { return len(h.lines) }
func (h *history) At(i int) string { return h.lines[len(h.lines)-1-i] }

func (h *history) Add(line string) {
	line = console.Mask(strings.TrimSpace(line))
	if line == "" || h.Len() > 0 && h.At(0) == line {
		return
	}
	h.lines = append(h.lines[max(len(h.lines)+1-maxHistory, 0):], line)
	h.write(os.O_APPEND, line) // at once, so that several consoles can share the file
}

func (h *history) write(mode int, lines ...string) {
	if h.file == "" {
		return
	}
	if h.err = writePrivate(h.file, mode, strings.Join(lines, "\n")+"\n"); h.err != nil {
		h.file = ""
	}
}

func writePrivate(file string, mode int, text string) error {
	if err := os.MkdirAll(filepath.Dir(file), 0o700); err != nil {
		return err
	}
	f, err := os.OpenFile(file, os.O_WRONLY|os.O_CREATE|mode, 0o600)
	if err != nil {
		return err
	}
	info, err := f.Stat()
	if err == nil && info.Mode().IsRegular() && info.Mode().Perm() != 0o600 {
		err = os.Chmod(file, 0o600)
	}
	if err == nil {
		_, err = f.WriteString(text)
	}
	return errors.Join(err, f.Close())
}

// trouble returns, once, why the file has been given up.
func (h *history) trouble() (err error) {
	err, h.err = h.err, nil
	return err
}
