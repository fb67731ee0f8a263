package node

import (
	"bytes"
	"io"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/bexchange/bexchange/internal/base/text"
	"github.com/bexchange/bexchange/internal/base/timers"
	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/internal/operator/operation"
)

const (
	maxLogLines = 4096 // that wait for a slow reader; more are dropped and counted
	maxLogText  = 1000 // octets of one text
)

// logger is the log. Writing to it never waits, so that a reader who stops
// reading does not stop calls.
type logger struct {
	*zap.Logger
	outside         *zap.Logger // without the recent lines
	level           zap.AtomicLevel
	lines           chan []byte
	closing, closed chan struct{}
	dropped         atomic.Uint64
	recent          recentLines
}

func newLogger(name string, c config.Log, to io.Writer) *logger {
	l := &logger{level: zap.NewAtomicLevel(), lines: make(chan []byte, maxLogLines), closing: make(chan struct{}), closed: make(chan struct{})}
	l.setLevel(c.Level)
	fields := zapcore.EncoderConfig{
		TimeKey: "time", LevelKey: "level", NameKey: "node", MessageKey: "message", ConsoleSeparator: " ",
		EncodeTime:  zapcore.TimeEncoderOfLayout("2006-01-02T15:04:05.000Z07:00"),
		EncodeLevel: zapcore.LowercaseLevelEncoder, EncodeDuration: zapcore.StringDurationEncoder,
	}
	encoder := zapcore.NewConsoleEncoder(fields)
	if c.Format == "json" {
		encoder = zapcore.NewJSONEncoder(fields)
	}
	kept := zapcore.NewConsoleEncoder(zapcore.EncoderConfig{LevelKey: "level", MessageKey: "message", EncodeLevel: fields.EncodeLevel, EncodeDuration: fields.EncodeDuration})
	l.Logger = zap.New(zapcore.NewTee(zapcore.NewCore(encoder, zapcore.AddSync(l), l.level), zapcore.NewCore(kept, zapcore.AddSync(&l.recent), l.level))).Named(plain(name))
	l.outside = zap.New(zapcore.NewCore(encoder, zapcore.AddSync(l), l.level)).Named(plain(name))
	go l.copyTo(to)
	return l
}

func (l *logger) setLevel(name string) {
	if level, err := zapcore.ParseLevel(name); err == nil {
		l.level.SetLevel(level)
	}
}

// Write queues a line. It replaces the controls that JSON lets through, whoever
// has logged them.
func (l *logger) Write(line []byte) (int, error) {
	select {
	case l.lines <- append(bytes.Map(text.Printable, bytes.TrimSuffix(line, []byte{'\n'})), '\n'):
	default:
		l.dropped.Add(1)
	}
	return len(line), nil
}

func (l *logger) copyTo(w io.Writer) {
	defer close(l.closed)
	var told uint64
	for {
		select {
		case line := <-l.lines:
			_, _ = w.Write(line) // there is nowhere to report a failure
		case <-l.closing:
			if len(l.lines) == 0 {
				return
			}
		}
		if dropped := l.dropped.Load(); dropped > told && len(l.lines) == 0 {
			l.Warn("the log was not being read", zap.Uint64("dropped", dropped-told))
			told = dropped
		}
	}
}

// close writes what is queued, unless the reader takes more than a second.
func (l *logger) close() {
	close(l.closing)
	select {
	case <-l.closed:
	case <-time.After(time.Second):
	}
}

// recentLines keeps the end of the log, for show log.
type recentLines struct {
	mu    sync.Mutex
	lines []operation.LogLine
}

func (r *recentLines) Write(line []byte) (int, error) {
	level, rest, _ := strings.Cut(strings.TrimSpace(string(line)), "\t")
	r.mu.Lock()
	defer r.mu.Unlock()
	r.lines = append(r.lines[max(len(r.lines)+1-operation.DefaultPage, 0):], operation.LogLine{Time: time.Now().UTC(), Level: level, Text: plain(strings.Replace(rest, "\t", " ", 1))})
	return len(line), nil
}

func (h host) Log() []operation.LogLine {
	h.log.recent.mu.Lock()
	defer h.log.recent.mu.Unlock()
	return slices.Clone(h.log.recent.lines)
}

// plain makes a peer's or a user's text safe for a terminal, and bounds it.
func plain(s string) string {
	if len(s) > maxLogText {
		s = s[:maxLogText] + "..."
	}
	return text.Clean(strings.ReplaceAll(s, "\n", "; "))
}

// said is a field for the words of a peer or a user.
func said(key, s string) zap.Field { return zap.String(key, plain(s)) }

// ration bounds one kind of log line that peers can cause at will.
type ration struct {
	kind             string
	burst, perSecond int
	timers.Ration
	withheld, total uint64
}

func (r *ration) take(now time.Time) bool {
	if r.Take(now, r.burst, r.perSecond) {
		return true
	}
	r.withheld++
	r.total++
	return false
}

// confess is called each second, and says how much was withheld in it.
func (r *ration) confess(log *logger) {
	if r.withheld > 0 {
		log.Warn("too many to log", zap.String("kind", r.kind), zap.Uint64("withheld", r.withheld))
		r.withheld = 0
	}
}
