package demo

import (
	"fmt"
	"slices"

	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/trace"
)

// merge joins the nodes' logs in causal order, without looking at a clock: a
// message is drawn as it is sent, and what its receiver did next comes after it.
// Of the messages under way the oldest arrives first, so events that are
// concurrent come out the same in every run. It fails while one is under way.
func merge(logs [][]*engine.EventView) ([]trace.Row, error) {
	logs = slices.Clone(logs)
	var rows []trace.Row
	var underWay []*engine.MessageView
	// act draws what a node does until it next receives.
	act := func(i int) {
		for ; len(logs[i]) > 0 && !receipt(logs[i][0]); logs[i] = logs[i][1:] {
			rows = append(rows, logs[i][0].Row())
			if m := logs[i][0].Message; m != nil && !withLine(m) {
				underWay = append(underWay, m)
			}
		}
	}
	for i := range logs {
		act(i)
	}
	for {
		message, i := nextArrival(underWay, logs)
		if i < 0 {
			break
		}
		underWay, logs[i] = slices.Delete(underWay, message, message+1), logs[i][1:]
		act(i)
	}
	if len(underWay) > 0 {
		return rows, fmt.Errorf("%s has not received %s", underWay[0].Destination, underWay[0].Summary)
	}
	for _, log := range logs {
		if len(log) > 0 {
			return rows, fmt.Errorf("%s received %s, which was not seen to be sent", log[0].Node, log[0].Text())
		}
	}
	return rows, nil
}

func receipt(e *engine.EventView) bool {
	return e.Message != nil && !e.Message.Sent && !withLine(e.Message)
}

// withLine reports whether a message has a line at one end, which keeps no log.
func withLine(m *engine.MessageView) bool { return m.Q2931 != nil }

// nextArrival finds the oldest message whose receipt heads a log, and that log.
func nextArrival(underWay []*engine.MessageView, logs [][]*engine.EventView) (message, log int) {
	for message, sent := range underWay {
		for i, log := range logs {
			if len(log) == 0 {
				continue
			}
			if got := log[0].Message; got.Source == sent.Source && got.Destination == sent.Destination && got.Octets == sent.Octets {
				return message, i
			}
		}
	}
	return -1, -1
}
