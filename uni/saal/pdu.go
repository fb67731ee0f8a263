package saal

import "encoding/binary"

// A PDU is a number of 32-bit words, and is read from its end.
const wordSize = 4

type pduType uint8

const (
	bgn pduType = iota + 1
	bgak
	end
	endak
	rs
	rsak
	bgrej
	sd
	er
	poll
	stat
	ustat
	ud
	md
	erak
	pduTypes
)

// layouts gives each PDU's name, the words of its trailer, and whether padded
// data may come before them.
var layouts = [pduTypes]struct {
	name  string
	words int
	data  bool
}{
	bgn: {"BGN", 2, true}, bgak: {"BGAK", 2, true}, bgrej: {"BGREJ", 2, true},
	end: {"END", 2, true}, endak: {"ENDAK", 2, false},
	rs: {"RS", 2, true}, rsak: {"RSAK", 2, false},
	er: {"ER", 2, false}, erak: {"ERAK", 2, false},
	sd: {"SD", 1, true}, ud: {"UD", 1, true}, md: {"MD", 1, true},
	poll: {"POLL", 2, false}, stat: {"STAT", 3, false}, ustat: {"USTAT", 2, false},
}

func (t pduType) String() string { return layouts[t].name }

// number is a sequence number, which counts modulo 2^24.
type number uint32

const numberMask = 1<<24 - 1

func (n number) plus(i int) number { return (n + number(i)) & numberMask }

// minus returns how far n is after m, the shorter way round.
func (n number) minus(m number) int { return int(int32((n-m)<<8) >> 8) }

type pdu struct {
	kind     pduType
	data     []byte
	sequence uint8    // N(SQ) of BGN, RS and ER
	bySSCOP  bool     // the source bit of END: its user did not ask for it
	s        number   // N(S) of SD and POLL
	ps       number   // N(PS) of POLL and STAT
	r        number   // N(R) of STAT and USTAT
	mr       number   // N(MR): the first SD for which there is no credit
	list     []number // of STAT and USTAT: where gaps begin and end
}

// fields returns where the numbers of the trailer's words are kept, from the
// last word backwards. A reserved field has no place.
func (p *pdu) fields() [3]*number {
	switch p.kind {
	case bgn, bgak, rs, rsak, er, erak:
		return [3]*number{&p.mr}
	case sd:
		return [3]*number{&p.s}
	case poll:
		return [3]*number{&p.s, &p.ps}
	case stat:
		return [3]*number{&p.r, &p.mr, &p.ps}
	case ustat:
		return [3]*number{&p.r, &p.mr}
	}
	return [3]*number{}
}

func (t pduType) hasSequence() bool { return t == bgn || t == rs || t == er }

const sourceBit = 0x10

func (p *pdu) octets() []byte {
	pad, words := -len(p.data)&3, layouts[p.kind].words
	b := make([]byte, len(p.data)+pad, len(p.data)+pad+(len(p.list)+words)*wordSize)
	copy(b, p.data)
	for _, n := range p.list {
		b = binary.BigEndian.AppendUint32(b, uint32(n))
	}
	b = b[:cap(b)]
	for i, n := range p.fields() {
		if n != nil {
			binary.BigEndian.PutUint32(b[len(b)-(i+1)*wordSize:], uint32(*n))
		}
	}
	head := len(b) - wordSize
	b[head] = byte(pad)<<6 | byte(p.kind)
	if p.bySSCOP {
		b[head] |= sourceBit
	}
	if p.kind.hasSequence() {
		b[head-1] = p.sequence
	}
	return b
}

// parse reads a PDU, whose data is a view of b. Reserved bits are ignored.
func parse(b []byte) (p pdu, ok bool) {
	head := len(b) - wordSize
	if head < 0 || len(b)%wordSize != 0 {
		return p, false
	}
	p.kind = pduType(b[head] & 0x0F)
	layout := layouts[p.kind]
	size := len(b) - layout.words*wordSize
	if p.kind == 0 || size < 0 || size > MaxMessage {
		return p, false
	}
	numberAt := func(i int) number { return number(binary.BigEndian.Uint32(b[i:]) & numberMask) }
	for i, n := range p.fields() {
		if n != nil {
			*n = numberAt(head - i*wordSize)
		}
	}
	p.bySSCOP = p.kind == end && b[head]&sourceBit != 0
	if p.kind.hasSequence() {
		p.sequence = b[head-1]
	}
	switch {
	case layout.data:
		size -= int(b[head] >> 6)
		p.data = b[:max(size, 0)]
		return p, size >= 0
	case p.kind == stat, p.kind == ustat:
		for i := 0; i < size; i += wordSize {
			p.list = append(p.list, numberAt(i))
		}
		return p, p.kind == stat || len(p.list) == 2
	}
	return p, size == 0
}
