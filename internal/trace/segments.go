package trace

import (
	"github.com/bexchange/bexchange/ss7/mtp"
	"github.com/bexchange/bexchange/ss7/sccp"
)

// Segments holds the SCCP data that is being reassembled (Q.714 4.1.1.2).
type Segments map[segmentKey]partial

// maxPartials bounds Segments. At the bound, all that are unfinished are given up.
const maxPartials = 4096

// The hop is part of the key, since a capture may have both sides of a relay.
type segmentKey struct {
	hop       [2]mtp.PointCode
	calling   sccp.Address
	reference uint32
}

type partial struct {
	data      []byte
	remaining uint8
}

// add takes a segment. After the last it returns the whole, unless one is missing.
func (s Segments) add(hop [2]mtp.PointCode, m *sccp.Message) []byte {
	key, at := segmentKey{hop, m.Calling, m.Segmentation.Reference}, m.Segmentation
	p, begun := s[key]
	delete(s, key)
	if at.First {
		p = partial{}
	} else if !begun || at.Remaining != p.remaining-1 {
		return nil
	}
	if p = (partial{append(p.data, m.Data...), at.Remaining}); at.Remaining == 0 {
		return p.data
	}
	if len(s) == maxPartials {
		clear(s)
	}
	s[key] = p
	return nil
}
