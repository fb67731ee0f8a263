package mtp

import (
	"fmt"
	"strconv"
	"strings"
)

// PointCode is the address of a signalling point.
type PointCode uint32

// Variant fixes the widths of the routing label's fields.
type Variant uint8

const (
	// ITU has 14-bit point codes, dashed as zone-area-point (3-8-3 bits),
	// and a 4-bit SLS.
	ITU Variant = iota
	// Japan has 16-bit point codes and, in NTT's network, a 5-bit SLS. The
	// dashed form is main area-sub area-unit (5-4-7 bits), and the main area
	// is in the low bits. Wireshark's "7-4-5" has the same numbers in reverse.
	Japan
	// ANSI has 24-bit point codes, dashed as network-cluster-member, and an 8-bit
	// SLS. It is for reading and writing messages; no service here runs on it.
	ANSI
)

// field is one number of a dashed point code.
type field struct{ shift, width uint }

func (f field) max() PointCode { return 1<<f.width - 1 }

func (v Variant) fields() [3]field {
	return of(v, [3]field{{11, 3}, {3, 8}, {0, 3}}, [3]field{{0, 5}, {5, 4}, {9, 7}}, [3]field{{16, 8}, {8, 8}, {0, 8}})
}

// of returns the value for this variant.
func of[T any](v Variant, itu, japan, ansi T) T {
	switch v {
	case Japan:
		return japan
	case ANSI:
		return ansi
	}
	return itu
}

func (v Variant) String() string { return of(v, "itu", "japan", "ansi") }

// MaxPointCode returns the highest point code of the variant.
func (v Variant) MaxPointCode() PointCode { return 1<<of(v, 14, 16, 24) - 1 }

// SLSMask returns the bits of the signalling link selection that the variant
// carries.
func (v Variant) SLSMask() uint8 { return of[uint8](v, 0x0f, 0x1f, 0xff) }

// Dashed returns pc in the variant's dashed notation.
func (v Variant) Dashed(pc PointCode) string {
	f := v.fields()
	return fmt.Sprintf("%d-%d-%d", pc>>f[0].shift&f[0].max(), pc>>f[1].shift&f[1].max(), pc>>f[2].shift&f[2].max())
}

// ParsePointCode reads a point code in decimal or dashed notation.
func (v Variant) ParsePointCode(s string) (PointCode, error) {
	parts := strings.Split(strings.TrimSpace(s), "-")
	fields := v.fields()
	if len(parts) == 1 {
		n, err := strconv.ParseUint(parts[0], 10, 32)
		if err == nil && PointCode(n) <= v.MaxPointCode() {
			return PointCode(n), nil
		}
	}
	bad := fmt.Errorf("%q is not a point code: write 0 to %d, or dashed up to %s", s, v.MaxPointCode(), v.Dashed(v.MaxPointCode()))
	if len(parts) != len(fields) {
		return 0, bad
	}
	var pc PointCode
	for i, f := range fields {
		n, err := strconv.ParseUint(parts[i], 10, 32)
		if err != nil || PointCode(n) > f.max() {
			return 0, bad
		}
		pc |= PointCode(n) << f.shift
	}
	return pc, nil
}
