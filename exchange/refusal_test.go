package exchange

import (
	"errors"
	"testing"

	"github.com/bexchange/bexchange/bisup"
)

// Under option 1 the peer does the refusing, and its reject has no figures.
func TestRefusalByThePeerSaysWhatWasAskedAndWhatWasFree(t *testing.T) {
	c := newChain(t, chainConfigs(2, roomy))
	c.place(constant(70000))
	c.place(constant(60000))
	call := c.place(constant(50000))
	const want = "2 rejected the call: on VPCI 2, which has the most room, dbr asked for 50000 out and 50000 in cells/s, and 40000 out and 40000 in are free"
	if call.Cause != bisup.CellRateUnavailable || call.Reason != want {
		t.Fatalf("%v: %s", call.Cause, call.Reason)
	}
}

func TestAccessDeliveryIsSentWithItsBitClear(t *testing.T) {
	c := newChain(t, chainConfigs(2, roomy))
	call := c.place(constant(1))
	var acm bisup.Message
	c.must(bisup.DefaultCodes().Decode(&acm, c.wire[2].Data))
	if p := acm.Find(bisup.AccessDelivery); p == nil || p.Content[0] != 0 || p.Text() != "set-up message generated" || call.Procedures&accessDelivered == 0 {
		t.Fatalf("%v has %+v; procedures %v", acm.Type, p, call.Procedures.Names())
	}
}

func TestReleasedFormsOfInternalTypes(t *testing.T) {
	type record = struct {
		Table      string
		Key, Value []byte
	}
	type mistake = struct {
		Path string
		Err  error
	}
	e := ConfigError(mistake{"Hops", ErrInvalid})
	if r := Record(record{Table: "legs"}); r.Table != "legs" || e.Error() != "Hops: invalid request" || !errors.Is(&e, ErrInvalid) {
		t.Errorf("got %v and %v", r, &e)
	}
}
