package creditcall

import (
	"cmp"
	"encoding/json"
	"fmt"
	"time"

	"github.com/bexchange/bexchange/internal/base/record"
	"github.com/bexchange/bexchange/ss7/sccp"
)

// The service's SCCP codes (7.3.2.2).
const (
	SSN             = 253
	TranslationType = 249
)

// Record puts or deletes one value of durable state.
type Record = record.Record

// The tables of the records. Restore ignores any other.
const (
	SwitchTable       = "credit-switch"
	ControlPointTable = "credit-control-point"
	AccountsTable     = "credit-accounts"
	ChargesTable      = "credit-charges"
)

// Output is what a Switch or a ControlPoint has gathered since it was last
// drained. Commit the records, in order and as one transaction, before acting
// on the rest or answering an operator.
type Output struct {
	Records  []Record
	Unitdata []sccp.UnitdataRequest
	Actions  []Action // from a Switch, for call control
	Charges  []Charge // from a ControlPoint: the records that were closed
	Notes    []Note
}

// Note is something for the log. It never holds a PIN or a secret number.
type Note struct {
	// Kind is "cancel", "reject", "gap", "control-list-full", "locked",
	// "charges-full", "unknown-report", "report-dropped", "returned" or "fault".
	Kind   string `json:"kind"`
	Detail string `json:"detail"`
}

func (o *Output) note(kind, format string, args ...any) {
	o.Notes = append(o.Notes, Note{kind, fmt.Sprintf(format, args...)})
}

func (o *Output) put(table string, key []byte, v any) {
	value, err := json.Marshal(v)
	if err != nil {
		o.note("fault", "a record of %s was not stored: %v", table, err)
		return
	}
	o.Records = append(o.Records, Record{Table: table, Key: key, Value: value})
}

func (o *Output) remove(table string, key []byte) {
	o.Records = append(o.Records, Record{Table: table, Key: key})
}

func (o *Output) drain() Output {
	out := *o
	*o = Output{}
	return out
}

func load(r Record, v any) error {
	if err := json.Unmarshal(r.Value, v); err != nil {
		return fmt.Errorf("record %x of %s is damaged: %w", r.Key, r.Table, err)
	}
	return nil
}

// localAddress is our subsystem at a point code that SCCP supplies.
func localAddress(a sccp.Address) sccp.Address {
	return cmp.Or(a, sccp.Address{RouteOnSSN: true, HasSSN: true, SSN: SSN})
}

type deadliner interface{ Deadline() (time.Time, bool) }

func earliest(a, b deadliner) (time.Time, bool) {
	first, ok := a.Deadline()
	if second, running := b.Deadline(); running && (!ok || second.Before(first)) {
		return second, true
	}
	return first, ok
}
