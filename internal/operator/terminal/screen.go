package terminal

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"golang.org/x/term"

	"github.com/bexchange/bexchange/internal/operator/console"
)

const clearLine = "\r\x1b[K"

func descriptor(stream any) (fd int, terminal bool) {
	f, ok := stream.(*os.File)
	if !ok {
		return 0, false
	}
	fd = int(f.Fd())
	return fd, term.IsTerminal(fd)
}

func isTerminal(stream any) bool {
	_, terminal := descriptor(stream)
	return terminal
}

// capable reports whether a stream is a terminal that knows escape sequences.
func capable(stream any) bool {
	fd, terminal := descriptor(stream)
	return terminal && os.Getenv("TERM") != "dumb" && enableEscapes(fd)
}

// size is asked anew each time, since a window may have been resized.
func size(stream any) (width, height int) {
	fd, _ := descriptor(stream)
	width, height, err := term.GetSize(fd)
	if err != nil || width <= 0 || height <= 0 {
		return 80, 24
	}
	return width, height
}

func styleOf(out io.Writer) console.Style {
	if !capable(out) {
		return console.Style{}
	}
	width, _ := size(out)
	return console.Style{Colour: os.Getenv("NO_COLOR") == "", Width: width}
}

// screen is a terminal with a person at it. While it is open it is in raw
// mode, so that Ctrl-C is a key, which ends a command and not the program.
type screen struct {
	in       io.Reader
	out      io.Writer
	keyboard *keyboard // nil until it is first opened
	restore  func()    // nil unless it is open
	news     announcer
	rows     int // shown since the operator last pressed a key
}

func newScreen(in io.Reader, out io.Writer) *screen {
	if !isTerminal(in) || !capable(out) {
		return nil
	}
	return &screen{in: in, out: out}
}

func (s *screen) open() error {
	fd, _ := descriptor(s.in)
	state, err := term.MakeRaw(fd)
	if err != nil {
		return fmt.Errorf("the terminal cannot be set up: %w", err)
	}
	if s.restore = func() { _ = term.Restore(fd, state) }; s.keyboard == nil {
		s.keyboard = newKeyboard(s.in)
	}
	return nil
}

func (s *screen) close() {
	if s.restore != nil {
		s.restore()
		s.restore = nil
	}
}

// cooked returns w with the line ends that raw mode needs. s may be nil.
func (s *screen) cooked(w io.Writer) io.Writer {
	if s == nil || s.restore == nil || !isTerminal(w) {
		return w
	}
	return crlf{w}
}

type crlf struct{ io.Writer }

func (w crlf) Write(b []byte) (int, error) {
	if _, err := w.Writer.Write(bytes.ReplaceAll(b, []byte("\n"), []byte("\r\n"))); err != nil {
		return 0, err
	}
	return len(b), nil
}

// editing says how a line is read.
type editing struct {
	hidden  bool
	history term.History
	// complete returns where the last word of a line starts, and its choices.
	complete func(line string) (start int, choices []string)
	// explain says what can follow, for a question mark.
	explain func(line string) string
}

// readLine returns io.EOF for Ctrl-D, and context.Canceled for Ctrl-C.
func (s *screen) readLine(ctx context.Context, prompt string, how editing) (line string, err error) {
	if s.restore == nil { // one command, for which Ctrl-C is a signal again afterwards
		if err := s.open(); err != nil {
			return "", err
		}
		defer s.close()
		var cancel context.CancelFunc
		ctx, cancel = s.keyboard.interruptible(ctx)
		defer cancel()
	}
	var editor *term.Terminal
	editor = term.NewTerminal(readWriter{Writer: s.out, read: func(b []byte) (int, error) {
		key, err := s.keyboard.key(ctx)
		_ = editor.SetSize(size(s.out))
		if key == ctrlR && how.history != nil {
			err = errSearch
		}
		if b[0] = key; err != nil {
			b[0] = ctrlE // leave the cursor behind what was typed
		}
		return 1, err
	}}, prompt)
	_ = editor.SetSize(size(s.out))
	if how.history != nil {
		editor.History = how.history
	}
	if how.complete != nil {
		editor.AutoCompleteCallback = s.completer(editor, prompt, how)
		s.news.use(editor)
	}
	if s.rows = 0; how.hidden {
		line, err = editor.ReadPassword(prompt)
	} else {
		line, err = editor.ReadLine()
	}
	switch s.news.use(nil); {
	case errors.Is(err, errSearch):
		s.search(ctx, how.history)
		return s.readLine(ctx, prompt, how)
	case errors.Is(err, context.Canceled):
		fmt.Fprint(s.out, "^C\r\n")
	case err != nil && !errors.Is(err, term.ErrPasteIndicator):
		fmt.Fprint(s.out, "\r\n")
	default:
		err = nil
	}
	return strings.TrimSpace(line), err
}

type readWriter struct {
	io.Writer
	read func([]byte) (int, error)
}

func (rw readWriter) Read(b []byte) (int, error) { return rw.read(b) }

func affirms(answer string) bool {
	return strings.EqualFold(answer, "y") || strings.EqualFold(answer, "yes")
}

// completer completes as far as the choices agree, and else lists them.
func (s *screen) completer(editor io.Writer, prompt string, how editing) func(string, int, rune) (string, int, bool) {
	return func(line string, cursor int, key rune) (string, int, bool) {
		if _, unclosed := console.Split(line[:cursor]); key == '?' && unclosed == nil && !s.keyboard.lineAhead() {
			fmt.Fprint(editor, prompt+line[:cursor]+"?\n"+styleOf(s.out).Fold(how.explain(line[:cursor])))
			return line, cursor, true
		}
		if key != '\t' {
			return "", 0, false
		}
		start, choices := how.complete(line[:cursor])
		if len(choices) == 0 {
			return "", 0, false
		}
		word := commonStart(choices)
		if len(choices) == 1 && !strings.HasPrefix(line[cursor:], " ") {
			word += " "
		}
		if len(choices) > 1 && len(word) <= cursor-start {
			width, _ := size(s.out)
			fmt.Fprint(editor, prompt+line+"\n"+inColumns(choices, width))
			return "", 0, false
		}
		return line[:start] + word + line[cursor:], start + len(word), true
	}
}

func commonStart(words []string) string {
	common := []rune(words[0])
	for _, word := range words[1:] {
		for !strings.HasPrefix(word, string(common)) {
			common = common[:len(common)-1]
		}
	}
	return string(common)
}

// inColumns lists choices across a screen, up to a hundred of them.
func inColumns(choices []string, width int) string {
	const most = 100
	shown, widest := choices[:min(len(choices), most)], 0
	for _, choice := range shown {
		widest = max(widest, console.Span(choice)+2)
	}
	var b strings.Builder
	across := max(width/widest, 1)
	for i, choice := range shown {
		if b.WriteString(choice); (i+1)%across == 0 || i == len(shown)-1 {
			b.WriteString("\n")
		} else {
			b.WriteString(strings.Repeat(" ", widest-console.Span(choice)))
		}
	}
	if len(choices) > most {
		fmt.Fprintf(&b, "and %d more\n", len(choices)-most)
	}
	return b.String()
}

// page writes text, and pauses whenever the screen is full. It reports whether
// the operator has read to the end.
func (s *screen) page(ctx context.Context, text string) (wanted bool, _ error) {
	width, height := size(s.out)
	for line := range strings.Lines(text) {
		rows := max(console.Span(strings.TrimSuffix(line, "\n"))-1, 0)/width + 1
		if s.rows > 0 && s.rows+rows >= height && !s.pause(ctx, height) {
			return false, nil
		}
		if _, err := io.WriteString(crlf{s.out}, line); err != nil {
			return false, err
		}
		s.rows += rows
	}
	return true, nil
}

// pause waits for a key, unless commands have been pasted or typed ahead.
func (s *screen) pause(ctx context.Context, height int) (goOn bool) {
	if s.keyboard.lineAhead() {
		s.rows = 0
		return true
	}
	fmt.Fprint(s.out, "-- more: Space for a page, Enter for a line, q to stop --")
	defer fmt.Fprint(s.out, clearLine)
	key, err := s.keyboard.key(ctx)
	switch {
	case err != nil, key == 'q', key == 'Q', key == ctrlD:
		return false
	case key == ' ':
		s.rows = 0
	case key == '\r', key == '\n':
		s.rows = height - 2
	default: // the start of the next command
		s.keyboard.putBack(key)
		return false
	}
	return true
}
