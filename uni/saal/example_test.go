package saal_test

import (
	"fmt"
	"time"

	"github.com/bexchange/bexchange/uni/saal"
)

// A message is lost, and the one after it shows the gap.
func Example() {
	now := time.Now()
	user, network := saal.New(saal.Config{}), saal.New(saal.Config{})
	carry := func(from, to *saal.Link) {
		out := from.Drain()
		for _, frame := range out.Frames {
			to.Receive(now, frame)
		}
	}
	user.Establish(now)
	carry(user, network)
	carry(network, user)

	_ = user.Send(now, []byte("first"))
	user.Drain() // lost
	_ = user.Send(now, []byte("second"))
	carry(user, network)
	carry(network, user)
	carry(user, network)

	for _, e := range network.Drain().Events {
		fmt.Printf("%s\n", e.Message)
	}
	// Output:
	// first
	// second
}
