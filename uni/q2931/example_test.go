package q2931_test

import (
	"fmt"
	"time"

	"github.com/bexchange/bexchange/uni/q2931"
)

func ExampleEntity() {
	var now time.Time
	user := q2931.New(q2931.Config{})
	user.LinkUp(now)
	if _, err := user.Setup(now, q2931.Number{Digits: "2001"}.Element(q2931.CalledNumber)); err != nil {
		panic(err)
	}
	network := q2931.New(q2931.Config{Network: true})
	network.LinkUp(now)
	network.Receive(now, user.Drain().Messages[0].Append(nil))

	// The SETUP lacks its traffic descriptor and its bearer capability.
	reply := network.Drain().Messages[0]
	fmt.Println(reply.Type, "with cause", reply.Cause())
	// Output: RELEASE COMPLETE with cause 96
}
