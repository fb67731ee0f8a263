package engine

import (
	"iter"
	"time"

	"github.com/bexchange/bexchange/creditcall"
	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/base/record"
)

// AfterRestore joins [exchange.AfterRestore] and [creditcall.AfterRestore]. stored yields
// the records of some tables.
func AfterRestore(now time.Time, c Config, stored func(tables ...string) iter.Seq[record.Record], cold bool) ([]record.Record, error) {
	records, err := exchange.AfterRestore(now, c.Exchange, stored(exchange.Tables()...), cold)
	if err != nil || c.ControlPoint == nil {
		return records, err
	}
	more, err := creditcall.AfterRestore(now, stored(creditcall.ControlPointTable))
	return append(records, more...), err
}
