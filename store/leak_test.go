package store

import (
	"testing"

	"go.uber.org/goleak"
)

// Close gives up on a bbolt that a damaged page has left locked.
func TestMain(m *testing.M) {
	goleak.VerifyTestMain(m, goleak.IgnoreAnyFunction("go.etcd.io/bbolt.(*DB).Close"))
}
