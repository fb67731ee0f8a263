package creditcall

import (
	"iter"
	"time"
)

// AfterRestore returns the records to commit to a control point's store that has been put
// back from a backup, before the control point starts from it. They move its echo numbers
// and serials past any that may have been used since the backup was made.
func AfterRestore(now time.Time, stored iter.Seq[Record]) ([]Record, error) {
	var state controlPointState
	for r := range stored {
		if r.Table != ControlPointTable || string(r.Key) != stateKey {
			continue
		}
		if err := load(r, &state); err != nil {
			return nil, err
		}
	}
	// How many were used is not known, and the same backup may be restored again. So the clock
	// decides, which runs faster than calls come. Echo numbers wrap round: they go to the
	// half of their range that is furthest from the backup's.
	state.LastSerial = max(state.LastSerial, uint64(now.UnixMicro()))
	if state.LastEcho >= firstEcho {
		leap := echoCount/4 + 16*now.UnixMilli()%(echoCount/2)
		state.LastEcho = firstEcho + int32((int64(state.LastEcho-firstEcho)+leap)%echoCount)
	}
	var out Output
	out.put(ControlPointTable, []byte(stateKey), state)
	return out.Records, nil
}
