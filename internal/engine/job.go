package engine

import (
	"slices"
	"time"

	"github.com/bexchange/bexchange/internal/base/timers"
)

// jobPause follows the commit of each step. A driver that always found the engine
// due would take itself for overloaded.
const jobPause = time.Millisecond

// Job is a command that is too large for one round. Jobs run one after another,
// so that none sees another half done, and one step at a time.
type Job struct {
	// Step does a bounded share of the work. The last one returns the reply.
	Step func() (done bool, reply any, err error)
	// Cancelled, if not nil, is asked when the command is cancelled. It returns the
	// reply, and whether the steps must go on all the same.
	Cancelled func() (goOn bool, err error)

	token   Token
	replied bool
}

type jobs struct {
	queue   []*Job
	resting bool // from a step until the pause after it is over
	pause   timers.Timer[func()]
}

// StartJob runs a job when those before it are done, and replies for its command.
func (e *Engine) StartJob(token Token, j *Job) {
	j.token = token
	e.jobs.queue = append(e.jobs.queue, j)
	if !e.jobs.resting {
		e.stepJob()
	}
}

func (e *Engine) stepJob() {
	e.jobs.resting = len(e.jobs.queue) > 0
	if !e.jobs.resting {
		return
	}
	e.stirred = true
	j := e.jobs.queue[0]
	done, reply, err := j.Step()
	if !done {
		return
	}
	e.jobs.queue = slices.Delete(e.jobs.queue, 0, 1)
	if !j.replied {
		e.Reply(j.token, reply, err)
	}
}

// paceJobs lets the next step come, now that the last is stored.
func (e *Engine) paceJobs(now time.Time) {
	switch j := &e.jobs; {
	case j.pause.Running():
	case len(j.queue) == 0:
		j.resting = false
	default:
		j.pause.Owner = e.stepJob
		e.timers.Start(&j.pause, now.Add(jobPause))
	}
}

func (e *Engine) cancelJob(token Token) {
	i := slices.IndexFunc(e.jobs.queue, func(j *Job) bool { return j.token == token && !j.replied })
	if i < 0 {
		return
	}
	j := e.jobs.queue[i]
	goOn, err := false, ErrCancelled
	if j.Cancelled != nil {
		goOn, err = j.Cancelled()
	}
	j.replied = true
	e.Reply(token, nil, err)
	if !goOn {
		e.jobs.queue = slices.Delete(e.jobs.queue, i, i+1)
	}
}
