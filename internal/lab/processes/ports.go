package processes

import (
	"fmt"
	"math/rand/v2"
	"net"

	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/ss7/m3ua"
)

// Ports are picked below the range that systems give to outgoing connections, so
// that none of those takes the port of an exchange while it is down.
const (
	firstPort = 10000
	lastPort  = 32767
	portTries = 200
)

// ports hands out loopback addresses: those of the last run where it can, so
// that the files and the pages' addresses stay the same.
type ports struct {
	transport m3ua.Transport
	before    map[string]string
	insist    bool // on the former addresses, free or not
	given     map[string]string
	taken     map[string]bool
}

func (p *ports) address(exchange string, use config.Use) (string, error) {
	var key string
	for n := 1; key == "" || p.given[key] != ""; n++ {
		key = fmt.Sprintf("%s %s %d", exchange, [...]string{"api", "link", "cells"}[use], n)
	}
	address := p.before[key]
	if address == "" || !p.insist && p.probe(address, use) != nil {
		var err error
		if address, err = p.fresh(use); err != nil {
			return "", err
		}
	}
	p.given[key] = address
	return address, nil
}

func (p *ports) fresh(use config.Use) (_ string, err error) {
	for range portTries {
		address := fmt.Sprint("127.0.0.1:", firstPort+rand.IntN(lastPort-firstPort+1))
		if p.taken[address] {
			continue
		}
		if err = p.probe(address, use); err == nil {
			p.taken[address] = true
			return address, nil
		}
	}
	return "", fmt.Errorf("none of %d loopback ports was free: %w", portTries, err)
}

// probe binds an address for a moment.
func (p *ports) probe(address string, use config.Use) error {
	switch {
	case use == config.ForCells:
		c, err := net.ListenPacket("udp", address)
		if err != nil {
			return err
		}
		return c.Close()
	case use == config.ForLink && p.transport == m3ua.SCTP:
		s, err := m3ua.Open(m3ua.Config{PointCode: 1, Links: []m3ua.LinkConfig{{Name: "probe", Listen: address}}})
		if err != nil {
			return err
		}
		return s.Close()
	}
	l, err := net.Listen("tcp", address)
	if err != nil {
		return err
	}
	return l.Close()
}

// Transport is the transport of a network's links.
type Transport struct {
	m3ua.Transport
	fallback bool
}

// ChooseTransport reads "sctp", "tcp" or "auto", which is SCTP where the system
// has it.
func ChooseTransport(name string) (Transport, error) {
	if name == "auto" {
		if m3ua.ProbeSCTP() == nil {
			return Transport{Transport: m3ua.SCTP}, nil
		}
		return Transport{m3ua.TCP, true}, nil
	}
	t, err := m3ua.ParseTransport(name)
	if err != nil {
		return Transport{}, fmt.Errorf("%q is no transport: use auto, sctp or tcp", name)
	}
	return Transport{Transport: t}, nil
}
