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
	const want = "2 rejected the call and gave no figures; by this exchange's own count for VPCI 2, the call needs 50,000 cells/s each way, but there is room for only 40,000 cells/s each way"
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
