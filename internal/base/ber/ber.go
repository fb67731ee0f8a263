// Package ber reads and writes the elements of the basic encoding rules
// (X.209) as TCAP and its users need them.
//
// The standard library reads the distinguished rules only. Here every length
// form is read, and an element is a view of the input, so that a parameter is
// passed on, or masked, exactly where it lies.
package ber

import (
	"errors"
	"fmt"
)

// MaxDepth bounds the nesting of indefinite lengths, and the descent of Check.
const MaxDepth = 16

// The universal tags that TCAP uses.
const (
	Integer  = 0x02
	Null     = 0x05
	ObjectID = 0x06
	Sequence = 0x30
)

const (
	constructed = 0x20
	longTag     = 0x1F
	indefinite  = 0x80
)

// ErrTruncated and ErrTooDeep are two of the errors of Next and Check.
var (
	ErrTruncated = errors.New("an element runs past the end of what holds it")
	ErrTooDeep   = fmt.Errorf("elements are nested more than %d deep", MaxDepth)
)

// Element is one tag, length and contents.
type Element struct {
	Tag      byte // the first identifier octet; tag numbers above 30 are not told apart
	Contents []byte
	Raw      []byte // the whole element
}

// Constructed reports whether the contents are elements.
func (e Element) Constructed() bool { return e.Tag&constructed != 0 }

// Next splits the first element from b. With ErrTruncated, the element holds
// as much of its contents as there is.
func Next(b []byte) (e Element, rest []byte, err error) { return next(b, 1) }

func next(b []byte, depth int) (Element, []byte, error) {
	if depth > MaxDepth {
		return Element{}, nil, ErrTooDeep
	}
	if len(b) == 0 {
		return Element{}, nil, ErrTruncated
	}
	e := Element{Tag: b[0]}
	start, length, err := header(b)
	if err != nil {
		return e, nil, err
	}
	e.Contents = b[start:]
	end := start + length
	switch {
	case length > len(e.Contents):
		return e, nil, ErrTruncated
	case length < 0 && !e.Constructed():
		return e, nil, fmt.Errorf("primitive element 0x%02X has an indefinite length", e.Tag)
	case length < 0:
		rest := e.Contents
		for len(rest) < 2 || rest[0] != 0 || rest[1] != 0 {
			if _, rest, err = next(rest, depth+1); err != nil {
				return e, nil, err
			}
		}
		length = len(e.Contents) - len(rest)
		end = start + length + 2
	}
	e.Contents, e.Raw = e.Contents[:length:length], b[:end:end]
	return e, b[end:], nil
}

// header returns where the contents start, and their length: -1 if it is
// indefinite, and more than len(b) if it is too great.
func header(b []byte) (start, length int, err error) {
	at := 1
	if b[0]&longTag == longTag {
		for at < len(b) && b[at]&0x80 != 0 {
			at++
		}
		at++
	}
	if at >= len(b) {
		return 0, 0, ErrTruncated
	}
	first := int(b[at])
	at++
	switch {
	case first < indefinite:
		return at, first, nil
	case first == indefinite:
		return at, -1, nil
	case first == 0xFF:
		return 0, 0, errors.New("length octet 0xFF is reserved")
	}
	start = at + first - indefinite
	if start > len(b) {
		return 0, 0, ErrTruncated
	}
	var n int64
	for _, octet := range b[at:start] {
		n = min(n<<8|int64(octet), int64(len(b))+1)
	}
	return start, int(n), nil
}

// Split returns the elements of b, as far as they can be read.
func Split(b []byte) ([]Element, error) {
	var all []Element
	for len(b) > 0 {
		e, rest, err := Next(b)
		if err != nil {
			return all, err
		}
		all, b = append(all, e), rest
	}
	return all, nil
}

// Check reports whether b is a series of elements, well formed at every level.
func Check(b []byte) error { return check(b, 1) }

func check(b []byte, depth int) error {
	for len(b) > 0 {
		e, rest, err := next(b, depth)
		if err == nil && e.Constructed() {
			err = check(e.Contents, depth+1)
		}
		if err != nil {
			return err
		}
		b = rest
	}
	return nil
}

// Append appends an element, with the shortest definite length.
func Append(b []byte, tag byte, contents []byte) []byte {
	b = append(b, tag)
	n := len(contents)
	if n < indefinite {
		return append(append(b, byte(n)), contents...)
	}
	octets := 1
	for n>>(8*octets) > 0 {
		octets++
	}
	b = append(b, indefinite|byte(octets))
	for i := octets - 1; i >= 0; i-- {
		b = append(b, byte(n>>(8*i)))
	}
	return append(b, contents...)
}

// AppendInt appends an integer element in the fewest octets.
func AppendInt(b []byte, tag byte, v int32) []byte {
	octets := []byte{byte(v >> 24), byte(v >> 16), byte(v >> 8), byte(v)}
	for len(octets) > 1 && int8(octets[0]) == int8(octets[1])>>7 {
		octets = octets[1:]
	}
	return Append(b, tag, octets)
}

// Int reads the contents of an integer of one to four octets.
func Int(contents []byte) (int32, bool) {
	if len(contents) == 0 || len(contents) > 4 {
		return 0, false
	}
	v := int32(int8(contents[0]))
	for _, octet := range contents[1:] {
		v = v<<8 | int32(octet)
	}
	return v, true
}
