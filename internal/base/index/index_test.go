package index

import (
	"math/rand/v2"
	"testing"
)

// Few identifiers in a small table make long chains, which wrap round its end.
func TestAgreesWithAMap(t *testing.T) {
	for seed := range uint64(300) {
		random := rand.New(rand.NewPCG(seed, 0))
		var table Table[int]
		table.Reserve(1)
		table.seed = seed
		model, ids := map[uint64]*int{}, 1+random.Uint64N(100)
		for step := range 500 {
			switch id := random.Uint64N(ids); random.IntN(4) {
			case 0:
				table.Delete(id, model[id])
				delete(model, id)
			case 1:
				table.Delete(id, new(int)) // not its value
			default:
				model[id] = new(step)
				table.Put(id, model[id])
			}
			for id := range ids {
				if table.Get(id) != model[id] || table.Len() != len(model) {
					t.Fatalf("seed %d, step %d: identifier %d is wrong, or the length %d is not %d", seed, step, id, table.Len(), len(model))
				}
			}
		}
	}
}

func TestZeroValueIsEmpty(t *testing.T) {
	var table Table[int]
	table.Delete(0, new(int))
	if table.Get(0) != nil || table.Len() != 0 {
		t.Error("an empty table has something")
	}
	v := new(int)
	if table.Put(0, v); table.Get(0) != v {
		t.Error("identifier 0 was lost")
	}
}

// A peer numbers its associations as it likes: in steps, or by their high bits.
func TestSearchesAreShortForRegularIdentifiers(t *testing.T) {
	const n = 12_000 // nearly as full as a table gets
	for _, step := range []uint64{1, 2, 3, 4, 1000, 1 << 10, 1 << 16, 1 << 32} {
		var table Table[int]
		table.Reserve(n)
		table.seed = 2764
		passed := 0
		for i := range uint64(n) {
			table.Put(i*step, new(int))
			passed += (table.find(i*step) - table.home(i*step)) & (len(table.slots) - 1)
		}
		// Linear probing passes 1.4 places on average at this load; a place is a run.
		if passed > 2*run*n {
			t.Errorf("in steps of %d, a search passes %.1f slots", step, float64(passed)/n)
		}
	}
}
