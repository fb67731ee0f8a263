package store

import "errors"

// Apply takes a batch that another log has made durable, with its number in
// that log. It keeps b, which must not change. Numbers ascend from 1, and may
// have gaps; a batch whose number is not above the last is ignored, so a log
// can be replayed from any earlier point.
//
// The batch can be read at once. It is on this store's disk only when it has
// been folded, as by [Store.Backup]; the log must keep it until then.
// Apply waits only if the folds have fallen behind. After an error the batch
// has not been taken.
//
// A store that has had a Commit since its last Apply follows no log, and so
// starts again from number 1, with all that it holds.
func (s *Store) Apply(number uint64, b Batch) error {
	if err := b.check(); err != nil {
		return named(s.path, err)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.readyToApply(); err != nil || number <= s.last {
		return named(s.path, err)
	}
	s.add(number, b, 0)
	s.foldIfDue()
	return nil
}

func (s *Store) readyToApply() error {
	switch {
	case s.failure != nil:
		return s.failure
	case s.journal != nil:
		if err := s.foldAll(); err != nil {
			return err
		}
		return s.endJournal()
	case s.fold != nil && s.recent.octets >= s.foldSize():
		return errors.Join(s.foldSome(), s.checkFiles())
	}
	return s.check()
}

// Applied returns the number of the last batch that Apply has taken: after a crash,
// of the last that was folded. It is zero for a store that follows no log.
func (s *Store) Applied() uint64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.journal != nil {
		return 0
	}
	return s.last
}
