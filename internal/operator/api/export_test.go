package api

import (
	"maps"
	"slices"
)

// Encode is for the tests on real daemons, which cannot be in this package.
var Encode = encode

// Routes lists what a server really serves, as "METHOD PATH".
func Routes() (all []string) {
	for path, m := range (&Server{backend: &fixture{}}).routes() {
		for method := range maps.Keys(m) {
			all = append(all, method+" "+path)
		}
	}
	slices.Sort(all)
	return all
}
