package uni_test

import (
	"fmt"
	"time"

	"github.com/bexchange/bexchange/uni"
	"github.com/bexchange/bexchange/uni/ilmi"
)

func ExampleInterface() {
	now := time.Unix(0, 0)
	network := uni.New(now, ilmi.Config{Network: true, Prefix: ilmi.Prefix{0x47}})
	user := uni.New(now, ilmi.Config{ESI: ilmi.ESI{2, 0, 0, 0, 0, 1}})
	carry := func(from, to *uni.Interface) int {
		frames := from.Drain(now).Frames
		for _, f := range frames {
			to.Receive(now, f)
		}
		return len(frames)
	}
	for range 10 {
		now = now.Add(100 * time.Millisecond)
		user.Advance(now)
		network.Advance(now)
		for carry(user, network)+carry(network, user) > 0 {
		}
	}
	fmt.Println(network.Down(), network.Management.Addresses())
	// Output: <nil> [4700000000000000000000000002000000000100]
}
