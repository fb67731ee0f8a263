package examples_test

import (
	"fmt"
	"io/fs"

	"github.com/bexchange/bexchange/examples"
)

func ExampleTopologies() {
	fmt.Println(fs.Glob(examples.Topologies(), "*.yaml"))
	// Output: [credit-call.yaml group.yaml hosts.yaml miswired.yaml pair.yaml three.yaml] <nil>
}
