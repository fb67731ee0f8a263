package scenario

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/internal/operator/operation"
)

// change is one word of alter or inject: [+|-]KEY[=VALUE][,INSTRUCTION...].
type change string

// readChanges takes the remaining words, and tries each on an empty message, so
// that a mistake shows before anything runs.
func readChanges(w *words) (changes []change) {
	for w.more() {
		c := change(w.next(""))
		trial := &draft{codes: bisup.DefaultCodes(), lastSID: func() (bisup.SID, error) { return 0, nil }}
		if err := c.apply(trial); err != nil && !errors.Is(err, errAbsent) {
			w.fail("%.60s: %v", c, err)
		}
		changes = append(changes, c)
	}
	return changes
}

var errAbsent = errors.New("the message has no such parameter")

func (c change) apply(d *draft) (err error) {
	switch key, value, _ := strings.Cut(string(c), "="); key {
	case "type":
		d.Type, err = messageType(value)
		return err
	case "instructions":
		how, err := operation.ParseInstructions(value)
		d.Compatibility = how.ForMessage()
		return err
	}
	head, told, instructed := strings.Cut(string(c), ",")
	key, value, valued := strings.Cut(head, "=")
	name, content, notKey := lookUp(strings.TrimLeft(key, "+-"))
	how, notInstruction := operation.ParseInstructions(told)
	if err := cmp.Or(notKey, notInstruction); err != nil {
		return err
	}
	p, removes := d.Find(name), strings.HasPrefix(key, "-")
	switch {
	case removes == (valued || instructed):
		return errors.New("write KEY=VALUE to set a parameter, or -KEY to remove it")
	case !valued && p == nil:
		return fmt.Errorf("%w: %v", errAbsent, name)
	case removes:
		d.Remove(name)
	case valued:
		v, err := content(d, value)
		if err != nil {
			return err
		}
		if p == nil || key[0] == '+' {
			d.Parameters = append(d.Parameters, bisup.NewParameter(name, nil))
			p = &d.Parameters[len(d.Parameters)-1]
		}
		p.Content = v.Append(nil)
	}
	if instructed {
		p.Compatibility = how.ForParameter()
	}
	return nil
}

// lookUp returns a key's parameter, and how its value is read: a short key has
// a typed value, and a parameter's name or code has octets.
func lookUp(key string) (bisup.ParameterName, reader, error) {
	if t, ok := typed[key]; ok {
		return t.name, t.read, nil
	}
	if name, read := rateKey(key); read != nil {
		return name, read, nil
	}
	if code, err := number(key, math.MaxUint8); err == nil {
		return bisup.UnrecognisedParameter(uint8(code)), readOctets, nil
	}
	name, err := bisup.ParseParameterName(key)
	if err != nil {
		err = fmt.Errorf("%.40q is not a parameter: use a name that decode prints, a code, a rate such as pcr, or one of %s",
			key, strings.Join(slices.Sorted(maps.Keys(typed)), ", "))
	}
	return name, readOctets, err
}
