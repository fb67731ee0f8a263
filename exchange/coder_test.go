package exchange

import (
	"reflect"
	"testing"
)

// grown is a record as three releases in turn would code it.
type grown struct {
	first, second, third uint32
	text                 string
}

func (g *grown) fields(release int, w *coder) {
	integer(w, &g.first)
	if release >= 3 {
		w.addition(901, true, func() { w.text(&g.text) })
	}
	if release >= 2 {
		w.addition(900, true, func() {
			integer(w, &g.second)
			if release >= 3 {
				integer(w, &g.third)
			}
		})
	}
}

func TestEachReleaseReadsWhatItKnowsOfAnother(t *testing.T) {
	known := []grown{1: {first: 1}, 2: {first: 1, second: 2}, 3: {1, 2, 300, "text"}}
	for writer := 1; writer <= 3; writer++ {
		for release := 1; release <= 3; release++ {
			var w coder
			known[3].fields(writer, &w)
			var got grown
			r := reader(w.b)
			got.fields(release, r)
			if want := known[min(writer, release)]; r.damaged || got != want {
				t.Errorf("release %d read %+v of release %d, damaged %v; want %+v", release, got, writer, r.damaged, want)
			}
		}
	}
}

func TestAdditionThatIsCutShortIsDamage(t *testing.T) {
	var w coder
	(&grown{1, 2, 300, "text"}).fields(3, &w)
	r := reader(w.b[:len(w.b)-1])
	new(grown).fields(3, r)
	if !r.damaged {
		t.Error("the record was taken as whole")
	}
}

func TestEveryRecordOfACallCanGrow(t *testing.T) {
	c := newChain(t, chainConfigs(3, roomy))
	c.place(constant(100))
	c.place(CallRequest{Traffic: peaks(5, 6), MaxDelay: 70})
	_, err := c.nodes[2].Place(c.now, CallRequest{From: "3001", To: "3001", Traffic: peaks(5, 6)})
	c.must(err)
	c.settle()
	for i, stored := range c.stores {
		c.start(i)
		before := c.calls(i)
		for key, value := range stored {
			w := coder{b: value}
			w.addition(900, true, func() { w.text(&key[0]) })
			stored[key] = w.b
		}
		c.start(i)
		if after := c.calls(i); len(after) < 2 || !reflect.DeepEqual(before, after) {
			t.Errorf("exchange %d\nbefore %+v\nafter  %+v", i+1, before, after)
		}
	}
}
