package exchange

import (
	"bytes"
	"iter"
	"slices"
	"time"

	"github.com/bexchange/bexchange/bisup"
)

// AfterRestore returns the records to commit to a store that has been put back from a
// backup, before an exchange starts from it. They move the identifiers past any that may
// have been used since the backup was made. With cold they also make a cold start, but
// one that keeps the blocking which the operator had ordered.
func AfterRestore(now time.Time, c Config, stored iter.Seq[Record], cold bool) ([]Record, error) {
	var dropped, added []Record
	ids := identifiers{}
	ids.resume(now, c.PointCode, nil)
	for r := range stored {
		if cold && slices.Contains(ColdStartTables(), r.Table) {
			dropped = append(dropped, Record{Table: r.Table, Key: bytes.Clone(r.Key)})
		}
		w := reader(r.Value)
		switch {
		case r.Table == identifierTable:
			ids.fields(w)
		case r.Table == pathTable && cold:
			added = append(added, blockedAgain(c, r, w)...)
		}
		if w.damaged {
			return nil, damaged(r)
		}
	}
	// How many were used is not known, and the same backup may be restored again. So the clock
	// decides, which runs faster than any exchange uses them. Signalling identifiers wrap
	// round: they go to the half of their range that is furthest from the backup's.
	ids.callLimit = max(ids.callLimit, CallID(now.UnixMicro()))
	ids.sidLimit += 1<<30 + bisup.SID(now.UnixMilli())<<6%(1<<31)
	table, key := ids.appendKey(nil)
	return slices.Concat(dropped, added, []Record{{Table: table, Key: key, Value: encode(ids.fields)}}), nil
}

// blockedAgain returns the records of a VPC whose reset is under way, and whose blocking
// follows that (3.3.1), if the operator had blocked it.
func blockedAgain(c Config, r Record, w *coder) []Record {
	var localEnd, remoteEnd bool
	var b blocking
	pathFields(w, &localEnd, &remoteEnd, &b)
	vpci, err := bisup.ParseVPCI(r.Key[min(4, len(r.Key)):])
	if err != nil || !b.wanted || b.forCheck {
		return nil
	}
	remoteEnd, b.unconfirmed = false, true
	reset := resetRecord{sls: uint8(vpci) & c.Variant.SLSMask()}
	return []Record{
		{Table: pathTable, Key: bytes.Clone(r.Key), Value: encode(func(w *coder) { pathFields(w, &localEnd, &remoteEnd, &b) })},
		{Table: resetsTable, Key: pathResource(vpci).Append(bytes.Clone(r.Key[:4])), Value: encode(reset.fields)},
	}
}

func encode(fields func(*coder)) []byte {
	var w coder
	fields(&w)
	return w.b
}
