package cac_test

import (
	"fmt"
	"log"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/cac"
)

func Example() {
	var path cac.Account
	path.SetPolicy(cac.Policy{Capacity: cac.Bandwidth{Out: 10000, In: 10000}})
	asked := cac.Contract{
		Category: atm.DBR, Traffic: atm.Symmetric(atm.Flow{PCR: 6000}),
		Negotiation: cac.Minimum, Fallback: atm.Symmetric(atm.Flow{PCR: 2000}),
	}
	for range 2 {
		granted, err := path.Negotiate(asked, cac.Outgoing, cac.Bandwidth{})
		if err != nil {
			log.Fatal(err)
		}
		path.Rebook(atm.DBR, cac.Bandwidth{}, path.Demand(atm.DBR, granted.Traffic, cac.Outgoing))
		fmt.Println(granted.Traffic.Forward.PCR)
	}
	_, err := path.Negotiate(asked, cac.Outgoing, cac.Bandwidth{})
	fmt.Println(err)
	// Output:
	// 6000
	// 4000
	// the call needs 2,000 cells/s each way, but there is no room left
}
