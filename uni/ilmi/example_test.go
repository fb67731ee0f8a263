package ilmi_test

import (
	"fmt"
	"time"

	"github.com/bexchange/bexchange/uni/ilmi"
)

func Example() {
	now := time.Now()
	network := ilmi.New(now, ilmi.Config{Network: true, Prefix: ilmi.Prefix{0x47, 0, 5}})
	user := ilmi.New(now, ilmi.Config{ESI: ilmi.ESI{2, 0, 0, 0, 0, 1}})
	for len(user.Addresses()) == 0 {
		now = now.Add(50 * time.Millisecond)
		network.Advance(now)
		for _, frame := range network.Drain().Frames {
			user.Receive(now, frame)
		}
		user.Advance(now)
		for _, frame := range user.Drain().Frames {
			network.Receive(now, frame)
		}
	}
	fmt.Println(network.Addresses())
	// Output: [4700050000000000000000000002000000000100]
}
