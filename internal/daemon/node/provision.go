package node

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/bexchange/bexchange/internal/base/files"
	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/internal/operator/operation"
)

// provision performs show config, add, set or remove. It reads and writes the file
// beside the loop, which only applies the result.
func (n *Node) provision(ctx context.Context, op *operation.Operation, request any) (any, error) {
	if err := op.Check(request); err != nil {
		return nil, err
	}
	if op.ReadOnly {
		c, err := ask(ctx, n, func() *config.Config { return n.config })
		if err != nil {
			return nil, err
		}
		return operation.Settings{File: n.options.File, YAML: c.Settings()}, nil
	}
	r, err := n.edit(operation.EditOf(op, request), true)
	if errors.Is(err, errStandby) {
		err = n.standbyError(n.group.Members(true))
	}
	if err != nil {
		return nil, operation.AsError(err)
	}
	// Its reply leaves only after the commit that has the group's record of the edit.
	if _, err := n.perform(context.WithoutCancel(ctx), operation.Named("show counters"), &operation.None{}); err != nil {
		return nil, operation.AsError(fmt.Errorf("this member has the change, but the others may not: %w", err))
	}
	return r, nil
}

// onLoop runs f to its end, even if whoever asked has gone.
func (n *Node) onLoop(f func() error) error {
	err, halted := ask(context.Background(), n, f)
	return cmp.Or(halted, err)
}

// edit changes the file and what is in force, both or neither. own says that it is an
// operator's change here, and not one that the group's log has brought.
func (n *Node) edit(e config.Edit, own bool) (r operation.Reloaded, _ error) {
	n.editing.Lock()
	defer n.editing.Unlock()
	if n.options.File == "" {
		return r, errNoFile
	}
	var before *config.Config
	if err := n.onLoop(func() error {
		if before = n.config; own && n.isStandby() {
			return errStandby
		}
		return nil
	}); err != nil {
		return r, err
	}
	content, changed, next, err := prepare(n.options.File, before, e)
	if err != nil {
		return r, err
	}
	applied := false
	err = files.Rewrite(n.options.File, content, changed, func() error {
		return n.onLoop(func() error {
			if n.config != before {
				return errors.New("a reload has come between: try again")
			}
			err := n.apply(next, false)
			applied = err == nil
			return err
		})
	})
	if err != nil && applied {
		err = errors.Join(err, n.onLoop(func() error { return n.apply(before, false) }))
	}
	if err != nil {
		return r, refusal(err)
	}
	r = operation.ReloadedTo(before, next, false)
	r.Message, r.Warnings = "the change is in force, and written to "+n.options.File, newWarnings(before, next)
	if own && n.inGroup() {
		err = n.onLoop(func() error { return n.shareEdit(e) })
	}
	return r, err
}

// prepare returns the file as it is and as it would be.
func prepare(file string, inForce *config.Config, e config.Edit) (content, changed []byte, next *config.Config, err error) {
	if content, err = config.ReadFile(file); err != nil {
		return nil, nil, nil, err
	}
	if onDisk, err := config.Parse(file, content); err != nil || len(inForce.Changes(onDisk)) > 0 {
		return nil, nil, nil, &operation.Error{
			Kind: operation.WrongState, Message: file + " has been edited by hand since it was read: reload --dry-run shows how, and reload applies that first",
		}
	}
	if changed, err = e.Apply(content); err == nil {
		next, err = config.Parse(file, changed)
	}
	return content, changed, next, refusal(err)
}

// refusal leaves out the lines of a file that was never written.
func refusal(err error) error {
	if problems, ok := errors.AsType[config.Problems](err); ok {
		var texts []string
		for _, p := range problems[:min(len(problems), 10)] {
			texts = append(texts, p.Text)
		}
		err = errors.New(strings.Join(texts, "\n"))
	}
	if err != nil {
		err = fmt.Errorf("nothing has changed: %w", err)
	}
	return err
}

func newWarnings(before, next *config.Config) []string {
	texts := []string{}
	for _, w := range next.Warnings {
		if !slices.ContainsFunc(before.Warnings, func(old config.Problem) bool { return old.Text == w.Text }) {
			texts = append(texts, w.Text)
		}
	}
	return texts
}
