package config

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"

	"github.com/bexchange/bexchange/internal/base/units"
	"go.yaml.in/yaml/v3"
	"golang.org/x/text/unicode/norm"
)

// maxRange bounds the items that ranges may add to one list.
const maxRange = 200_000

var (
	explicitRange = regexp.MustCompile(`^(\+?)([0-9]{1,18}) *(?:\.\.\.?|…) *\+?([0-9]{1,18})$`)
	dashedRange   = regexp.MustCompile(`^(\+?)([0-9]{1,18}) *[-–] *\+?([0-9]{1,18})$`)
)

// expand gives each number of a range, such as 1001..1010, an item of its own.
func (d *decoder) expand(k *kind, list []*yaml.Node) (all []*yaml.Node) {
	if !slices.Contains([]*kind{lineKind, routeKind, vpcKind, titleKind}, k) {
		return list
	}
	id := k.keys[0].name
	for _, item := range list {
		v := cmp.Or(get(item, id), item)
		text := norm.NFKC.String(v.Value)
		m := explicitRange.FindStringSubmatch(text)
		if dashed := dashedRange.FindStringSubmatch(text); k == vpcKind && m == nil { // a VPCI has no other reading
			m = dashed
		} else if dashed != nil && len(dashed[2]) == len(dashed[3]) && dashed[2] < dashed[3] {
			d.doubt(v.Line, "%s: %q is read as the one number %s%s%s; for the range, write %[3]s%[4]s..%[3]s%[5]s", id, v.Value, dashed[1], dashed[2], dashed[3])
		}
		if m == nil {
			all = append(all, item)
			continue
		}
		first, _ := strconv.Atoi(m[2]) // the pattern has only digits
		last, _ := strconv.Atoi(m[3])
		switch {
		case first > last || k != vpcKind && len(m[2]) != len(m[3]):
			d.fail(v.Line, "%s: %q is no range: write both ends in full, the lower first", id, v.Value)
		case last-first+len(all) > len(list)+maxRange:
			d.fail(v.Line, "%s: %q is too wide: ranges may add up to %s items", id, v.Value, units.Number(maxRange))
		default:
			for n := first; n <= last; n++ {
				one := clone(item)
				cmp.Or(get(one, id), one).Value = fmt.Sprintf("%s%0*d", m[1], len(m[2]), n)
				all = append(all, one)
			}
		}
	}
	return all
}

func (d *decoder) doubt(line int, format string, args ...any) {
	d.problems = append(d.problems, Problem{File: d.file, Line: line, Text: fmt.Sprintf(format, args...), Warning: true})
}
