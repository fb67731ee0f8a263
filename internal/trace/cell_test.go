package trace

import (
	"encoding/hex"
	"strings"
	"testing"

	"github.com/bexchange/bexchange/atm"
)

func cellOctets(c atm.Cell) []byte {
	b := c.Octets()
	return b[:]
}

func TestCellsAreGuessedAndSummarised(t *testing.T) {
	rm, err := hex.DecodeString("01805a715a7153e8" + strings.Repeat("00", 8) + strings.Repeat("6a", 30) + "02a8")
	if err != nil {
		t.Fatal(err)
	}
	spoiled := [atm.PayloadSize]byte(rm)
	spoiled[3] ^= 1
	congested := atm.RM{CI: true, NI: true}.Payload()
	loopback := atm.Loopback{Request: true, Tag: 77}.OAM().Payload()
	for want, cell := range map[string]atm.Cell{
		"RM backward er=10000 ccr=10000 mcr=1000 vc=1/32":   {VPI: 1, VCI: 32, Type: atm.PayloadRM, Payload: [atm.PayloadSize]byte(rm)},
		"RM forward er=0 ccr=0 mcr=0 ci ni vc=0/32 clp":     {VCI: 32, Type: atm.PayloadRM, CLP: true, Payload: congested},
		"RM protocol=2 vc=0/32":                             {VCI: 32, Type: atm.PayloadRM, Payload: atm.NewOAM(2).Payload()},
		"RM vc=1/32 (malformed)":                            {VPI: 1, VCI: 32, Type: atm.PayloadRM, Payload: spoiled},
		"OAM F4 end-to-end AIS vc=4095/4":                   {VPI: 4095, VCI: 4, Payload: atm.NewOAM(atm.OAMAIS).Payload()},
		"OAM F5 segment loopback request tag=77 vc=0/65535": {VCI: 65535, Type: atm.PayloadSegmentOAM, Payload: loopback},
		"CELL last efci vc=1/32":                            {VPI: 1, VCI: 32, Type: 3, Payload: spoiled},
	} {
		var d Decoder
		b := cellOctets(cell)
		protocol, err := d.Guess(b)
		if got := d.Decode(protocol, b).Summary; err != nil || got != want {
			t.Errorf("got %q, %v; want %q", got, err, want)
		}
		if got := d.Cell(append(b[:4], b[5:]...)).Summary; got != want {
			t.Errorf("without its HEC it is %q, want %q", got, want)
		}
	}
}

func TestBadCellsSayWhatIsWrong(t *testing.T) {
	damaged := cellOctets(atm.Cell{VCI: 32})
	damaged[4] ^= 1
	var d Decoder
	for want, m := range map[string]Message{
		"header error control": d.Cell(damaged),
		"53 octets, not 48":    d.Cell(damaged[:48]),
		"whole payloads":       d.AAL5(damaged),
		"aborted":              d.AAL5(damaged[:52]),
	} {
		if !strings.Contains(m.Error, want) {
			t.Errorf("the error is %q, want %q in it", m.Error, want)
		}
	}
}
