package store

import "fmt"

// A fold begins when the batches since the last come to half the size of the
// tables, within these bounds. It may rewrite every page, so a larger store
// folds more at a time. Twice as much may be waiting to be folded, and that
// bounds the journal, the memory, and the time to replay.
const (
	leastFold = 4 << 20
	mostFold  = 32 << 20
)

// fold is changes on their way into the tables. They no longer change.
type fold struct {
	changes
	done chan struct{}
	err  error // once done
}

func (s *Store) foldSize() int64 {
	h := s.db.state.Load().headers.newest()
	return min(max(int64(h.pages*h.pageSize/2), s.leastFold), s.mostFold)
}

// add takes a batch that is durable, and lies at an offset of the journal.
func (s *Store) add(number uint64, b Batch, offset int64) {
	if s.recent.last == 0 {
		s.recent.from = offset
	}
	s.recent.add(b, s.ceiling)
	s.recent.octets += frameSize(b)
	s.last, s.recent.last = number, number
}

func (s *Store) ceiling(table string) string {
	highest := s.db.state.Load().highest[table]
	if s.fold != nil && s.fold.tables[table] != nil {
		return max(highest, s.fold.tables[table].highest)
	}
	return highest
}

func (s *Store) foldIfDue() {
	if s.fold == nil && s.recent.octets >= s.foldSize() {
		s.beginFold()
	}
}

// beginFold returns the fold that is under way. If there is none it begins
// one, or tries again one that failed; nil means that all is folded.
func (s *Store) beginFold() *fold {
	var next changes
	switch failed := s.collectFold(); {
	case failed != nil:
		next = s.fold.changes
	case s.fold != nil || s.recent.last == 0:
		return s.fold
	default:
		next, s.recent = *s.recent, new(changes)
	}
	f, db := &fold{changes: next, done: make(chan struct{})}, s.db
	s.fold = f
	go func() {
		defer close(f.done)
		if err := db.update(position{db.state.Load().journal, f.last}, f.writeTo); err != nil {
			f.err = fmt.Errorf("folding into the tables: %w", err)
		}
	}()
	return f
}

// collectFold forgets a fold that has succeeded, and returns the error of one
// that has failed.
func (s *Store) collectFold() error {
	if s.fold == nil {
		return nil
	}
	select {
	case <-s.fold.done:
		if s.fold.err != nil {
			return s.fold.err
		}
		s.fold = nil
	default:
	}
	return nil
}

// foldSome waits for one fold, and keeps commits waiting too.
func (s *Store) foldSome() error {
	if f := s.beginFold(); f != nil {
		<-f.done
	}
	return s.collectFold()
}

func (s *Store) foldAll() error {
	for s.fold != nil || s.recent.last != 0 {
		if err := s.foldSome(); err != nil {
			return err
		}
	}
	return nil
}

// foldSoFar returns once every batch so far is in the tables, on disk. Commits go on
// meanwhile.
func (s *Store) foldSoFar() error {
	for range 2 { // one may be under way that lacks the latest batches
		s.mu.Lock()
		f, failure := s.beginFold(), s.failure
		s.mu.Unlock()
		if f == nil || failure != nil {
			return named(s.path, failure)
		}
		if <-f.done; f.err != nil {
			return named(s.path, f.err)
		}
	}
	return nil
}
