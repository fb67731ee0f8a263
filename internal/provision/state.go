package provision

import (
	"sync"

	"github.com/bexchange/bexchange/internal/config"
)

// State is what one process knows of its provisioning. A state is never changed, so the
// next one can be worked out beside the loop.
type State struct {
	Config *config.Config
	Record Record
	// Digest is that of Config. The first call takes as long as Config is large.
	Digest func() string

	path string
	// own is the settings of the file as it was last read, with the changes since. It may
	// have addresses for links and ports that the record does not have yet.
	own []byte
	// settled says that Config has what Record has.
	settled bool
}

// Open returns the state of a process that has just read its file, which has a record.
func Open(path string, c *config.Config, copied Record) *State {
	s := inForce(path, c, copied)
	s.settled = c.Shared() == copied.Shared
	return s
}

// Has reports whether a record is in force.
func (s *State) Has(r Record) bool { return s.settled && s.Record.Same(r) }

// Follow returns the state with a record in force, whatever the file says. That is the
// rule for a member of a group. file, which may be nil, gives the member's own address for
// a link or port that has been written into every file, and reloaded only at the active member.
func (s *State) Follow(to Record, file []byte) (*State, error) {
	if s.Has(to) {
		return s, nil
	}
	here := to
	here.Shared = to.Shared.WithAddressesIn(file)
	own, err := here.follow(s.own, s.Record)
	if err != nil {
		return nil, err
	}
	c, err := to.Shared.ParseWith(s.path, own)
	if err != nil {
		return nil, WithoutLines(err)
	}
	return &State{Config: c, Record: to, Digest: sync.OnceValue(c.Digest), path: s.path, own: own, settled: true}, nil
}

// Resume returns the state with the file in force, which is the rule for an exchange that
// starts alone. The file first gets a stored change that a crash has kept from it, unless
// it may be the later of the two. The caller stores the state's record.
func (s *State) Resume(stored Record, fileIsLater bool) (*State, error) {
	c, last := s.Config, s.Record
	switch {
	case fileIsLater:
		last = Record{Revision: max(last.Revision, stored.Revision) + 1, Shared: c.Shared()}
	case stored.Revision > last.Revision || last.Assumed:
		own, err := stored.follow(s.own, last)
		if err == nil {
			c, err = config.Parse(s.path, own)
		}
		if err != nil {
			return nil, WithoutLines(err)
		}
		last = stored
	}
	if shared := c.Shared(); !shared.Alike(last.Shared) {
		last = last.Next(last.Revision+1, shared, nil)
	}
	return inForce(s.path, c, last), nil
}

func inForce(path string, c *config.Config, r Record) *State {
	return &State{Config: c, Record: r, Digest: sync.OnceValue(c.Digest), path: path, own: []byte(c.Settings()), settled: true}
}
