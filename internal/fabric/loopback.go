package fabric

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"time"

	"github.com/bexchange/bexchange/atm"
)

// LoopbackTime is the longest that a loopback test takes.
const LoopbackTime = time.Second

const loopbackTries = 5

// loop is a VPC's part in a consistency check (Q.2764 3.9), at either end.
type loop struct {
	on, seen bool // at the far end

	tag   uint32 // at the end that tests
	tries int
	timer timer
}

// Loop is Fabric's.
func (s *Switch) Loop(v VPC, on bool) (seen bool, err error) {
	p, err := s.mappedPath(v)
	if err != nil {
		return false, err
	}
	if !on && !p.loop.on {
		return false, fmt.Errorf("%v: %w", v, ErrNotLooped)
	}
	seen = !on && p.loop.seen
	p.loop.on, p.loop.seen = on, false
	return seen, nil
}

// StartLoopback is Fabric's.
func (s *Switch) StartLoopback(now time.Time, v VPC) error {
	p, err := s.mappedPath(v)
	if err != nil {
		return err
	}
	p.loop.tag, p.loop.tries = uint32(s.newTag(now)), 0
	p.loop.timer.Owner = func(now time.Time) { s.tryLoopback(now, p) }
	s.tryLoopback(now, p)
	return nil
}

func (s *Switch) tryLoopback(now time.Time, p *path) {
	if p.loop.tries == loopbackTries {
		s.endLoopback(p, false)
		return
	}
	p.loop.tries++
	request := atm.Loopback{Request: true, Tag: p.loop.tag, Location: atm.LoopbackEndPoint(), Source: source(p.vpc)}
	s.sendF4(now, p, atm.VCIEndToEndOAM, request.OAM())
	s.timers.Start(&p.loop.timer, now.Add(LoopbackTime/loopbackTries))
}

func (s *Switch) endLoopback(p *path, returned bool) {
	s.timers.Stop(&p.loop.timer)
	s.tell(Event{Kind: LoopbackDone, VPC: p.vpc, Returned: returned})
}

func (s *Switch) receiveLoopback(now time.Time, p *path, vci uint16, l atm.Loopback) {
	// Were two swapped VPCs checked at once, each would see the other's cells.
	if bytes.HasPrefix(l.Source[:], []byte(sourcePrefix)) && l.Source != source(p.vpc) {
		return
	}
	switch {
	case l.Request && p.loop.on && l.Location == atm.LoopbackEndPoint():
		p.loop.seen, l.Request = true, false
		s.sendF4(now, p, vci, l.OAM())
	case !l.Request && p.loop.timer.Running() && l.Tag == p.loop.tag:
		s.endLoopback(p, true)
	}
}

const sourcePrefix = "bexchange VPCI"

// source is the source identifier of a VPC's loopback cells.
func source(v VPC) [16]byte {
	return [16]byte(binary.BigEndian.AppendUint16([]byte(sourcePrefix), v.VPCI))
}
