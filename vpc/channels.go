package vpc

import "math/bits"

// channels maps the VCIs of a VPC to what holds them. The table and its pages are
// made on first use, so a quiet VPC stays small.
type channels[V any] struct {
	*channelTable[V]
	count int
	last  uint16 // the VCI assigned most recently
}

type channelTable[V any] struct {
	pages [256]*[256]*V
	taken [1024]uint64 // a bit for each VCI
}

func (c *channels[V]) get(vci uint16) *V {
	if c.count == 0 {
		return nil
	}
	if page := c.pages[vci>>8]; page != nil {
		return page[vci&0xFF]
	}
	return nil
}

func (c *channels[V]) put(vci uint16, v *V) {
	if c.channelTable == nil {
		c.channelTable = new(channelTable[V])
	}
	if c.pages[vci>>8] == nil {
		c.pages[vci>>8] = new([256]*V)
	}
	c.pages[vci>>8][vci&0xFF] = v
	c.taken[vci>>6] |= 1 << (vci & 63)
	c.count++
}

func (c *channels[V]) remove(vci uint16) {
	c.pages[vci>>8][vci&0xFF] = nil
	c.taken[vci>>6] &^= 1 << (vci & 63)
	c.count--
}

// free returns the next idle VCI after the last one assigned. Going round
// keeps a VCI idle for as long as possible, so that late cells and messages of
// an old call do not meet a new one.
func (c *channels[V]) free(first, last uint16) (uint16, bool) {
	if vci, ok := c.search(max(int(first), int(c.last)+1), int(last)); ok {
		return vci, true
	}
	return c.search(int(first), min(int(last), int(c.last)))
}

func (c *channels[V]) search(from, to int) (uint16, bool) {
	if c.count == 0 {
		return uint16(from), from <= to
	}
	for vci := from; vci <= to; vci = vci | 63 + 1 {
		if idle := ^c.taken[vci>>6] >> (vci & 63); idle != 0 {
			vci += bits.TrailingZeros64(idle)
			return uint16(vci), vci <= to
		}
	}
	return 0, false
}

func (c *channels[V]) all(yield func(*V) bool) {
	if c.count == 0 {
		return
	}
	for _, page := range &c.pages {
		for i := 0; page != nil && i < len(page); i++ {
			if page[i] != nil && !yield(page[i]) {
				return
			}
		}
	}
}
