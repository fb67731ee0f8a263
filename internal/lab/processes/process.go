package processes

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/internal/daemon/cluster"
	"github.com/bexchange/bexchange/internal/daemon/node"
	"github.com/bexchange/bexchange/internal/operator/api"
	"github.com/bexchange/bexchange/internal/operator/operation"
)

// TetherFlag is the flag of "bexchange run" that stops it when its standard
// input ends. The parent holds the other end of that pipe, so on every system a
// child stops cleanly however its parent goes.
const TetherFlag = "stop-at-eof"

// stopTime is how long a child gets to stop, before it is killed.
const stopTime = 10 * time.Second

// Process is a member that has been started.
type Process struct {
	Member
	cmd      *exec.Cmd
	tether   io.Closer
	logStart int64
	done     chan struct{}
}

// Start runs "program run -c FILE", and adds its output to the member's log.
func Start(program string, m Member) (*Process, error) {
	log, err := os.OpenFile(m.LogFile, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return nil, err
	}
	defer log.Close()
	p := &Process{Member: m, cmd: exec.Command(program, "run", "-c", m.File, "--"+TetherFlag), done: make(chan struct{})}
	p.logStart, _ = log.Seek(0, io.SeekEnd) // a log that cannot seek cannot be quoted either
	p.cmd.Stdout, p.cmd.Stderr = log, log
	if p.tether, err = p.cmd.StdinPipe(); err != nil {
		return nil, err
	}
	if err := p.cmd.Start(); err != nil {
		return nil, fmt.Errorf("starting %s: %w", m.Process(), err)
	}
	go func() {
		_ = p.cmd.Wait() // Fate tells
		close(p.done)
	}()
	return p, nil
}

// PID returns the process identifier.
func (p *Process) PID() int { return p.cmd.Process.Pid }

// Signal sends the process a signal.
func (p *Process) Signal(s os.Signal) error { return p.cmd.Process.Signal(s) }

// Done is closed when the process has ended.
func (p *Process) Done() <-chan struct{} { return p.done }

// Ended reports whether the process has ended.
func (p *Process) Ended() bool {
	select {
	case <-p.done:
		return true
	default:
		return false
	}
}

// Failed reports whether the process has ended with an error of its own, and
// not by a signal.
func (p *Process) Failed() bool { return p.Ended() && p.cmd.ProcessState.ExitCode() > 0 }

// Fate waits for the process to end, and says how it did.
func (p *Process) Fate() string {
	<-p.done
	if p.Failed() {
		return fmt.Sprintf("%s has failed: %s (see %s)", p.Process(), p.lastWords(), p.LogFile)
	}
	return fmt.Sprintf("%s has stopped (%s)", p.Process(), p.cmd.ProcessState)
}

// lastWords returns the last line that the process logged.
func (p *Process) lastWords() string {
	const tail = 2048
	f, err := os.Open(p.LogFile)
	if err != nil {
		return p.cmd.ProcessState.String()
	}
	defer f.Close()
	end, _ := f.Seek(0, io.SeekEnd)
	content, _ := io.ReadAll(io.NewSectionReader(f, max(p.logStart, end-tail), tail))
	text := strings.TrimSpace(string(content))
	if text == "" {
		return p.cmd.ProcessState.String()
	}
	return strings.TrimPrefix(text[strings.LastIndexByte(text, '\n')+1:], "bexchange run: ")
}

// Ready is [Ready] through the process's API.
func (p *Process) Ready(ctx context.Context) error {
	client, err := node.Client(p.Config, "")
	if err != nil {
		return err
	}
	defer client.Close()
	return Ready(ctx, client)
}

// Active reports whether the process is the active member of a group.
func (p *Process) Active() bool {
	client, err := node.Client(p.Config, "")
	if err != nil {
		return false
	}
	defer client.Close()
	status, _ := Show[operation.Status](context.Background(), client, "show status") // one that does not answer is not
	return status.Role == cluster.Active
}

// Page returns the address at which an exchange's page opens already signed in.
func Page(c *config.Config) (string, error) {
	client, err := node.Client(c, "")
	if err != nil {
		return "", err
	}
	defer client.Close()
	token, err := api.ReadToken(filepath.Join(c.DataDir, api.TokenFile))
	return client.URL() + "/#token=" + token, err
}

// Stop stops those that still run, all at once, and kills any that takes too
// long. The error names those that did not stop cleanly.
func Stop(all ...*Process) error {
	var running []*Process
	for _, p := range all {
		if !p.Ended() {
			running = append(running, p)
			_ = p.tether.Close() // it is closed already if the process has just ended
		}
	}
	ctx, cancel := context.WithTimeout(context.Background(), stopTime)
	defer cancel()
	var errs []error
	for _, p := range running {
		select {
		case <-p.done:
		case <-ctx.Done():
		}
		if !p.Ended() {
			_ = p.cmd.Process.Kill()
			<-p.done
			errs = append(errs, fmt.Errorf("%s did not stop within %v, and was killed", p.Process(), stopTime))
		} else if p.Failed() {
			errs = append(errs, errors.New(p.Fate()))
		}
	}
	return errors.Join(errs...)
}
