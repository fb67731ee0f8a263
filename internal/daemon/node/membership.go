package node

import (
	"errors"
	"fmt"

	"github.com/bexchange/bexchange/internal/daemon/cluster"
)

// checkMembership keeps a member's store from being run alone by mistake, beside its group.
func (n *Node) checkMembership() error {
	switch member := cluster.IsMember(n.config.DataDir); {
	case n.options.Alone && member:
		n.log.Warn("leaving the group: empty the data directories of the other members before they start again")
		return cluster.Leave(n.config.DataDir, n.store)
	case member && !n.inGroup():
		return fmt.Errorf("%s is the data directory of a member of a group: put cluster back in the file or, if the others are lost for good, run it with --alone", n.config.DataDir)
	case n.options.Cold && n.inGroup():
		return errors.New("a member of a group cannot start cold: use release all and reset at the active member")
	}
	return nil
}
